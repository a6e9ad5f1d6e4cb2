"""Typed text → plain text → tokens → a tree. `parser.py` is the way in."""
