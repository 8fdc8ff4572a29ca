"""The ``spheremeans`` command. Only its flags and its outputs are public."""

from .batch import main
from .parser import build_parser

__all__ = ["build_parser", "main"]
