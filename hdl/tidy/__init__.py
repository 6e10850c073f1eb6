"""Verilog for people to read, from an Amaranth component.

Yosys flattens the design, folds constants, merges equal logic and trims widths. Its own Verilog writer
gives every operator a numbered wire, so this package writes the text from Yosys's netlist instead.
`bench/equivalence.py` proves the result equal to what Amaranth itself gives, for every core, and
`bench/verilog_writer` compares it with Amaranth's simulator on random components.
"""

from .module import Tidied, tidy
from .naming import KEYWORDS
from .netlist import UnsupportedCell
from .variables import elaborate_with_names
