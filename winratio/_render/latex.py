"""Text as pdfLaTeX takes it. Scripts other than Latin and Greek need XeLaTeX or LuaLaTeX."""

import re
import unicodedata

_TEXT = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
# By each character's name in Unicode.
_MATHEMATICS = {
    "GREATER-THAN OR EQUAL TO": r"\geq",
    "GREATER-THAN OR SLANTED EQUAL TO": r"\geq",
    "GREATER-THAN OVER EQUAL TO": r"\geq",
    "LESS-THAN OR EQUAL TO": r"\leq",
    "LESS-THAN OR SLANTED EQUAL TO": r"\leq",
    "LESS-THAN OVER EQUAL TO": r"\leq",
    "NOT EQUAL TO": r"\neq",
    "ALMOST EQUAL TO": r"\approx",
    "TILDE OPERATOR": r"\sim",
    "MINUS SIGN": "-",
    "PLUS-MINUS SIGN": r"\pm",
    "MULTIPLICATION SIGN": r"\times",
    "MICRO SIGN": r"\mu",
    "INCREMENT": r"\Delta",
    "INFINITY": r"\infty",
    "SQUARE ROOT": r"\surd",
    "PRIME": r"{}^\prime",
    "RIGHTWARDS ARROW": r"\rightarrow",
    "LEFTWARDS ARROW": r"\leftarrow",
    "UPWARDS ARROW": r"\uparrow",
    "DOWNWARDS ARROW": r"\downarrow",
    "GREEK SMALL LETTER FINAL SIGMA": r"\varsigma",
    "GREEK SMALL LETTER OMICRON": "o",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
# The other capitals look like Latin ones, and have no command.
_OWN_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_LATIN_LOOKS = {"Eta": "H", "Rho": "P", "Chi": "X"}


def escaped(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(map(_escaped, text)))


def _escaped(character: str) -> str:
    if character.isascii():
        return _TEXT.get(character, character)
    name = unicodedata.name(character, "")
    if name == "EM SPACE":
        return r"\hspace*{1em}"
    if name in _MATHEMATICS:
        return rf"\ensuremath{{{_MATHEMATICS[name]}}}"
    greek = _GREEK.fullmatch(name)
    if greek is not None:
        return _greek(greek[2].replace("LAMDA", "LAMBDA").capitalize(), greek[1] == "CAPITAL")
    plain = unicodedata.normalize("NFKC", character)
    if name.startswith(("SUPERSCRIPT", "SUBSCRIPT")):
        command = "textsuperscript" if name.startswith("SUPER") else "textsubscript"
        return rf"\{command}{{{escaped(plain)}}}"
    # Such as Roman numerals and letters of full width.
    return escaped(plain) if plain.isascii() else character


def _greek(letter: str, is_capital: bool) -> str:
    if not is_capital:
        return rf"\ensuremath{{\{letter.lower()}}}"
    if letter in _OWN_CAPITALS.split():
        return rf"\ensuremath{{\{letter}}}"
    return _LATIN_LOOKS.get(letter, letter[0])
