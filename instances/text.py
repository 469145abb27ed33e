"""A user's text, made safe to show."""

from collections.abc import Iterable
from difflib import get_close_matches
from unicodedata import category

# Controls, invisible formatting (direction overrides among it), lone surrogates and line separators.
_HIDDEN = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})


def printable(text: str) -> str:
    """Spell out the characters that a terminal would act on instead of showing."""
    if text.isprintable():
        return text
    return "".join(
        character.encode("unicode_escape").decode() if category(character) in _HIDDEN else character
        for character in text
    )


def quoted(value: object) -> str:
    """A short, printable rendition of a value for an error message."""
    try:
        text = str(value)
    except ValueError:  # Python refuses to print integers of thousands of digits.
        return "a huge number"
    text = printable(text if len(text) <= 40 else text[:37] + "...")
    return f"'{text}'" if isinstance(value, str) else text


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A hint to append to a message about an unknown word; empty if no choice is close."""
    folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word[:100].casefold().strip(), folded, n=1)
    return f" (did you mean {quoted(folded[close[0]])}?)" if close else ""
