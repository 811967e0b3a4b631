"""Small phrases for messages: quoting, counting, shortening and suggesting."""

from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """Return a text on one line, with an escape for each character that a terminal would act on."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def quoted(text: object) -> str:
    """Return a user's text in quotes, for a message. A long one is cut."""
    text = str(text)
    return f"'{text}'" if len(text) <= 80 else f"'{text[:60]}...'"


def abbreviate(items: Sequence[str], most: int = 6, separator: str = ", ") -> str:
    """Return the first few items, and how many more there are.

    >>> abbreviate(["a", "b", "c"], 2)
    'a, b, ... (1 more)'
    """
    listed = separator.join(items[:most])
    if len(items) <= most:
        return listed
    return f"{listed}{separator}... ({len(items) - most:,} more)"


def pluralize(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 place" or "2 places"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def did_you_mean(word: str, choices: Iterable[str]) -> str | None:
    """Return a hint that names the choice most like `word`; None if none is much like it."""
    from difflib import get_close_matches

    folded = {str(choice).casefold(): choice for choice in choices}
    close = get_close_matches(str(word).casefold(), list(folded), n=1, cutoff=0.5)
    return f"did you mean {quoted(folded[close[0]])}?" if close else None
