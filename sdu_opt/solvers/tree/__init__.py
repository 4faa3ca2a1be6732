"""Branch and bound. ``tree.py`` and ``worker.py`` serve any way to bound a node."""
