"""Escapes users' text as LaTeX that prints it and runs nothing."""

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


def _escaped(character: str) -> str:
    """Return the LaTeX that prints one character."""
    if character in _SPECIALS:
        return _SPECIALS[character]
    if character.isspace():
        return " "
    if character in _ACCENTED or (character.isascii() and character.isprintable()):
        return character
    unicode_name = unicodedata.name(character, "")
    letter = unicode_name.removeprefix("GREEK SMALL LETTER ").lower()
    letter = letter.replace("lamda", "lambda")  # Unicode's spelling, and LaTeX's.
    if letter in _GREEK.split():
        return "\\ensuremath{\\" + letter + "}"
    return _SPECIALS["["] + f"U+{ord(character):04X}" + _SPECIALS["]"]


def tex(text: str) -> str:
    r"""Return the text as LaTeX. A character that pdfLaTeX lacks is shown by its code point, so the file compiles.

    >>> print(tex(r"50% of \x_1"))
    50\% of \textbackslash{}x\_1
    """
    return "".join(map(_escaped, unicodedata.normalize("NFC", text)))
