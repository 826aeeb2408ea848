"""The `markov` model: a chain of states with constant rates, solved exactly."""
