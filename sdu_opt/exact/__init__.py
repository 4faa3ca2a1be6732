"""Methods that prove optimality."""
