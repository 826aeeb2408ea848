"""Steering by prices: the linear programs of economic dispatch, and the price-aware rule."""
