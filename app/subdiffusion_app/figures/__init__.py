"""Results → charts and tables as plain data, and the renderers that draw them. No solving here."""
