"""Maps as tables with a position for each row: GeoJSON, shapefiles, GeoPackages and KML."""
