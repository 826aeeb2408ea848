"""Bayesian calibration: from priors and measurements to a posterior."""
