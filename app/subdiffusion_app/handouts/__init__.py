"""Exports that work without the server: an animated GIF for slides, and an offline HTML page."""
