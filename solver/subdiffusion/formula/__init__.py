"""Formulas as people type them: text → tokens → tree → numbers or LaTeX. No text is executed."""

from subdiffusion.formula.errors import FormulaError
from subdiffusion.formula.parameters import check_parameter_name
from subdiffusion.formula.text.parser import parse
from subdiffusion.formula.text.reading import notes, unknown_names
from subdiffusion.formula.tree import Node

__all__ = ["FormulaError", "Node", "check_parameter_name", "notes", "parse", "unknown_names"]
