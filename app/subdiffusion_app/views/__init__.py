"""The Panel components."""
