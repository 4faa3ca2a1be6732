"""An instance from its parts: where each comes from, and how they are joined."""
