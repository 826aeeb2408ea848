"""Evaluating the model chain: batches, worker processes and the run cache."""
