"""Charts and tables as plain data, and the renderers that draw them. Nothing here solves."""
