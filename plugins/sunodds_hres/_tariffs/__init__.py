"""What the grid charges: prices in each step, demand charges, and the meter that they bill."""
