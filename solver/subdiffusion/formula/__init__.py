"""Formulas as people type them: text → tokens → tree → numbers or LaTeX. No text is executed."""

from subdiffusion.formula.parser import parse
from subdiffusion.formula.tokens import FormulaError
from subdiffusion.formula.tree import Node

__all__ = ["FormulaError", "Node", "parse"]
