"""A chart or a table as plain data, and the renderers that draw it. No solving here."""
