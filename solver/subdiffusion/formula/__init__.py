"""Parse, evaluate and analyse the formulas that users type, such as "t^α sin(πx)".

Typed text is never executed. `parse` turns it into an expression tree of `Node`s (tree.py), and
everything else works on that tree:

    text/       the parser
    symbolic/   derivatives, simplification, and printing as LaTeX or source code
    features/   where a formula jumps or varies sharply, found by interval arithmetic
    field.py    `Field`, one interface to a number, a formula or a Python callable
"""

from subdiffusion.formula.errors import FormulaError
from subdiffusion.formula.parameters import check_parameter_name
from subdiffusion.formula.text.inspection import ambiguity_warnings, unknown_names
from subdiffusion.formula.text.parser import parse
from subdiffusion.formula.tree import Node

__all__ = [
    "FormulaError",
    "Node",
    "ambiguity_warnings",
    "check_parameter_name",
    "parse",
    "unknown_names",
]
