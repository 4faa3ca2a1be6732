"""Results for people: terminal tables, plots, HTML, CSV and GeoJSON."""
