"""The `sizing` analyzer: the least expected cost over continuous sizes, under limits."""
