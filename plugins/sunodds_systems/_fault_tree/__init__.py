"""The `fault_tree` model: the exact probability of a top event, and what it rests on."""
