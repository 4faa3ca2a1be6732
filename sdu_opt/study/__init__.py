"""Resumable studies: a definition, its runs, their store, and the summary."""
