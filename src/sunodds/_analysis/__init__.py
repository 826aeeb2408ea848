"""Applying analyzers to a table of runs."""
