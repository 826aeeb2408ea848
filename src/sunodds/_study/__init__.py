"""From what the user wrote to a checked plan."""
