"""Synthetic years of load, sun and wind: from blocks of real years, or a fitted process."""
