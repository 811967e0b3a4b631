"""Users' text as LaTeX that prints it and runs nothing."""

from __future__ import annotations

import unicodedata

_SPECIALS = {
    **{symbol: f"\\{symbol}" for symbol in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "-": "-{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "]": "{]}",
}
#: Letters that every LaTeX since 2018 sets from UTF-8 in its default font encoding.
_ACCENTED = frozenset("ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿŒœŁłŠšŽžČčŘřŚśŹźŻżĆćŃńŐőŰűĚěŮů")
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"


def _character(character: str) -> str:
    if character in _SPECIALS:
        return _SPECIALS[character]
    if character.isspace():
        return " "
    if character in _ACCENTED or (character.isascii() and character.isprintable()):
        return character
    name = unicodedata.name(character, "").removeprefix("GREEK SMALL LETTER ").lower().replace("lamda", "lambda")
    return f"\\ensuremath{{\\{name}}}" if name in _GREEK.split() else f"{{[}}U+{ord(character):04X}{{]}}"


def tex(text: str) -> str:
    r"""A character that pdfLaTeX has no glyph for is shown by its code point, so that the file compiles.

    >>> print(tex(r"50% of \x_1"))
    50\% of \textbackslash{}x\_1
    """
    return "".join(map(_character, unicodedata.normalize("NFC", text)))
