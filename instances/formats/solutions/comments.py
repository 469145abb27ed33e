"""What surrounds a solution in a file or on a console: comments, rulers and the tags of a log."""

import re

from cars_mip.instances.formats.solutions.words import ARROW, HEAD

_COLOUR = re.compile(r"\x1b\[[\d;]*+m")
_BLOCK = re.compile(r"(?<!\S)(?:/\*.*?(?:\*/|\Z)|<!--.*?(?:-->|\Z)|\(\*.*?(?:\*\)|\Z))", re.DOTALL)
# HiGHS's solution file goes on with the rows and the duals, which are no part of a tour.
_AFTER_COLUMNS = re.compile(r"(?s)\A(Model status\n.*?)\n# Rows \d.*")
# #DIV/0! is a spreadsheet's failed cell.
_HASH = r"#(?![A-Z/0]+[!?]|N/A)"
_DASHES = rf"--\s(?!.{{0,200}}{HEAD})"
# A semicolon may also end an empty first cell, or separate two.
_WHOLE_LINE = re.compile(rf'[\s",;]*+(?:{_HASH}|//|%|!|```|{_DASHES})|\s*+;++\s(?=.*[^\W\d]{{2}})[^;]*+$')
_TRAILING = re.compile(rf"(?<=[\s\d])(?:{_HASH}(?!\d)|//).*|\s(?:%|!\s|{_DASHES}(?=[^\W\d]{{2}}[^-]*+$)).*")
_AFTER_LIST = re.compile(r"((?:\d++[ ,]++){3,});\s*+[^\W\d][^;:=\d]*+")
_RULE = "-=*~_+<>@^" + "".join(map(chr, range(0x2500, 0x25A0)))
_BANNER = re.compile(rf"\s*+([{_RULE}])\1++\s*+(?!{HEAD})(.*)")
_PREFIXES = (
    # The time of a log's line, and then its level.
    re.compile(r"\s*+\[?(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d[\d.,]*+Z?\]?"),
    re.compile(r"[\s-]*+(?:[\w.]++ - )?\[?(?:INFO|DEBUG|(?<=\[)info)\b\]?(?::(?:root|__main__):)?[\s:-]*+"),
    # The bullet of a list.
    re.compile(r"\s*+[-*>\u2022]\s++(?=\w)"),
)


def without_comments(text: str) -> str:
    """The same lines, so that errors keep their numbers, but empty where they say nothing."""
    text = _AFTER_COLUMNS.sub(r"\1", text)
    text = _BLOCK.sub(lambda block: " " + "\n" * block[0].count("\n"), _COLOUR.sub("", text))
    return "\n".join(map(_content, text.split("\n")))


def _content(line: str) -> str:
    banner = _BANNER.fullmatch(line)
    if banner and not ARROW.search(inside := banner[2].rstrip(_RULE + " \t")) and line.strip()[:3] != "-- ":
        line = inside  # It may hold a label or a list, as in "== Tour ==".
    elif _WHOLE_LINE.match(line):
        return ""
    line = match[1] if (match := _AFTER_LIST.fullmatch(line)) else _TRAILING.sub("", line)
    for prefix in _PREFIXES:
        if match := prefix.match(line):
            line = line[match.end() :]
    # An opening bracket stays, since JSON is recognised by it.
    return line if re.search(r"[^\W_]|[\[{]", line) else ""
