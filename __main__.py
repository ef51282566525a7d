"""`python -m quietzone`."""

from .cli import program

program()
