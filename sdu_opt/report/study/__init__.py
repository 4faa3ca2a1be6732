"""What a study says: its tables, and the folder that holds them."""
