"""What a printed or exported table has besides its rows. Every line keeps its number."""

import re

from cars_mip.instances.formats.number_runs import PADDING, is_comment

_BARS = str.maketrans("│┃║┆", "||||")
#: A ruler, a fence or the count of rows, as Markdown and the shells of databases print them.
_DECORATION = re.compile(
    r"(?m)^(?:(?=[-=+:| ─-╿]*?[-=─━═]{3})[-=+:| ─-╿]+"
    r"| *\(\d+ [^\W\d]+(?: affected)?\) *|\d+ rows in set.*|```\w*)$"
)
_REMARK = re.compile(r'(?i)[\s",;]*(\*+|(sources?|notes?|remarks?|legend|updated) ?:)(?!.*[\t;|,]"?[-\d])')
_OPENS_CELL = re.compile(r'(?:^|[\t;|, ])"[^"]*(?:""[^"]*)*$')
_CLOSES_CELL = re.compile(r'[^"]*(?:""[^"]*)*"(?:$|[\t;|, ])')


def tidied(text: str) -> str:
    """Without rulers and footnotes, and with each row on one line. JSON stays as it is."""
    if text.lstrip().startswith("{"):
        return text
    text = _DECORATION.sub("", text)
    end = len(text)
    while (start := text.rfind("\n", 0, end)) > 0:
        if (line := text[start:end].strip(PADDING + "\n")) and not _REMARK.match(line):
            break
        end = start
    text = text[:end]
    if any(chr(bar) in text for bar in _BARS):
        text = text.translate(_BARS)
    return _with_whole_rows(text) if '"' in text else text


def _with_whole_rows(text: str) -> str:
    """A line break in a quoted cell becomes a space."""
    lines, start = text.split("\n"), None
    for at, line in enumerate(lines):
        if line.count('"') % 2 == 0:
            continue
        if start is not None and _CLOSES_CELL.match(line):
            row = " ".join(filter(None, [lines[start].rstrip(), *map(str.strip, lines[start + 1 : at + 1])]))
            lines[start : at + 1] = [row] + [""] * (at - start)
            start = None
        else:
            is_remark = is_comment(line) and not line.lstrip(",;\t").startswith('"')
            start = at if _OPENS_CELL.search(line) and not is_remark else None
    return "\n".join(lines)
