"""A file of any format → tables of titled columns. `books.py` is the way in."""
