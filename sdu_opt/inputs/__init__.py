"""Generators and readers of instances."""
