"""Errors, limits, formulas and number formatting, which every other part uses."""
