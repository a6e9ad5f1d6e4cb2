"""Another solver's results, held against the true solution."""
