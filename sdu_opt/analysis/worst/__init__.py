"""The search for an instance on which a method does worst."""
