"""Reads a file of any supported format into tables. The entry point is `books.read_book`.

Text is split into rows of cells (text_rows.py), the header and the data are found among the rows
(layout.py), and the cells are converted to columns of numbers (tables.py, numerals.py). Files of
arrays go through array_tables.py instead. headers.py interprets the text of a column's header.
"""
