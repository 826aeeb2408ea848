"""Uncertain inputs: distributions, correlations and the map from the unit cube."""
