"""Results for people: terminal, HTML and Excel."""
