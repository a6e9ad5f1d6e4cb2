"""The map of orders over α and γ."""
