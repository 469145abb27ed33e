"""A user's text in other people's formats, such that it stays text."""

import re
from unicodedata import normalize

from cars_mip.instances.text import printable

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
_LATEX |= {sign: "\\" + sign for sign in "&%$#_{}"}


def for_latex(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in printable(text))


def for_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$#]", r"\\\g<0>", printable(text))


def for_spreadsheet(value: object) -> object:
    """A spreadsheet would run some texts as formulas."""
    if not isinstance(value, str):
        return value
    is_formula = normalize("NFKC", value).lstrip().startswith(("=", "+", "-", "@"))
    return "'" + printable(value) if is_formula else printable(value)
