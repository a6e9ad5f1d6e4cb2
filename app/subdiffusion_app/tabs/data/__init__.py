"""Measurements, and the α and κ that explain them."""
