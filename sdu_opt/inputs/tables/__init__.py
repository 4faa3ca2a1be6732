"""Users' files as they come. Every table passes through ``reader.read_table``."""
