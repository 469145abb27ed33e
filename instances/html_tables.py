"""HTML for a notebook. Every text is escaped, and what is long is cut to a readable size."""

from collections.abc import Container, Iterable, Sequence
from html import escape

from cars_mip.instances.text import printable

_MOST_ROWS, _MOST_CHARACTERS = 60, 600


class Best(str):
    """A cell that is shown in bold."""


def html_page(parts: Iterable[str]) -> str:
    # Otherwise a notebook would typeset whatever lies between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def html_paragraph(text: str) -> str:
    return f"<p>{_shown(text)}</p>"


def html_fields(fields: Sequence[tuple[str, str]]) -> str:
    return html_table((), [(Best(label), value) for label, value in fields], left=(0, 1))


def html_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: Container[int]) -> str:
    """The columns in ``left`` are flush left, and the others flush right. Without rows there is no table."""

    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ("left" if column in left else "right" for column in range(len(cells)))
        tagged = (f'<{tag} style="text-align: {next(sides)}">{_shown(cell)}</{tag}>' for cell in cells)
        return f"<tr>{''.join(tagged)}</tr>"

    if not rows:
        return ""
    head = f"<thead>{line('th', header)}</thead>" if header else ""
    body = "".join(line("td", row) for row in rows[:_MOST_ROWS])
    cut = html_paragraph(f"The first {_MOST_ROWS} of {len(rows)} rows.") if len(rows) > _MOST_ROWS else ""
    return f"<table>{head}<tbody>{body}</tbody></table>{cut}"


def _shown(text: str) -> str:
    half = _MOST_CHARACTERS // 2
    short = text if len(text) <= _MOST_CHARACTERS else f"{text[:half]} … {text[-half:]}"
    return f"<b>{escape(printable(short))}</b>" if isinstance(text, Best) else escape(printable(short))
