"""Branch-and-price: the tree whose bound keeps cells whole, by column generation."""
