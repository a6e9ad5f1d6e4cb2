"""Check: another solver's results against a chosen solution."""
