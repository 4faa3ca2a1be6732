"""The regression corpus: synthetic instances with proven optima, for your own tests."""
