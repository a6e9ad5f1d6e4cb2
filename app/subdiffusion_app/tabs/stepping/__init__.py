"""The tab on time steps."""
