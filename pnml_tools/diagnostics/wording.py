"""Small phrases for messages: quoting, counting, shortening and suggesting."""

from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """`text` on one line, with nothing that a terminal would act on."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quoted(text: object) -> str:
    """Somebody's text for a message, cut if it is long."""
    text = str(text)
    return f"'{text}'" if len(text) <= 80 else f"'{text[:60]}...'"


def abbreviate(items: Sequence[str], most: int = 6, separator: str = ", ") -> str:
    """The first few of `items`, and how many more there are."""
    rest = f"{separator}... ({len(items) - most:,} more)" if len(items) > most else ""
    return separator.join(items[:most]) + rest


def pluralize(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def did_you_mean(word: str, choices: Iterable[str]) -> str | None:
    """A hint that names the choice most like `word`."""
    from difflib import get_close_matches

    folded = {str(choice).casefold(): choice for choice in choices}
    close = get_close_matches(str(word).casefold(), list(folded), n=1, cutoff=0.5)
    return f"did you mean {quoted(folded[close[0]])}?" if close else None
