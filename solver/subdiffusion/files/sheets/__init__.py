"""Finds the tables in a file of any supported format. The entry point is `books.read_book`.

A file becomes rows of cells (text_rows.py, workbooks.py). Its blocks of numbers are found among the
notes (blocks.py), each with its headers (header_rows.py), and are converted to columns of numbers
(tables.py, numerals.py, dates.py). Files of arrays go through array_tables.py instead. headers.py
interprets the text of a column's header.
"""
