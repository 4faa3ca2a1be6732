"""Cells and sites, and their positions: from tables, logs, GeoJSON and GIS files."""
