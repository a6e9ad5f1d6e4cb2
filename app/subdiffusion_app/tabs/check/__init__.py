"""The Check tab, which compares another solver's results with a chosen solution."""
