"""The parser, which turns typed text into an expression tree. Its entry point is `parser.parse`.

The text passes through these stages:

    normalising.py       removes typography and the syntax of other languages
    tokens.py, words.py  split the text into tokens, and runs of letters into names
    cursor.py            keeps the position in the tokens, and limits the tree's size
    grammar.py           parses operators
    parser.py            parses numbers and names, with calls.py and piecewise.py for calls
"""
