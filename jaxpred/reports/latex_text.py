"""Any text as pdfLaTeX sets it. None of it becomes a command."""

import re
import unicodedata

from jaxpred.reports.wording import GREEK

_LATIN = "AB--EZH-IK-MN-O-P-T--X--"  # the Greek capitals that look Latin, for which LaTeX has no command
_SYMBOLS = (
    r"ε\varepsilon ϵ\epsilon ϑ\vartheta φ\varphi ϕ\phi ϱ\varrho ϖ\varpi ς\varsigma οo µ\mu ℓ\ell ≤\le ≥\ge "  # noqa: RUF001
    r"≠\ne ≈\approx ∼\sim ±\pm ×\times ·\cdot ∞\infty √\surd ∈\in →\to ∑\Sigma ∆\Delta ∂\partial −- ′'"  # noqa: RUF001
)
_MATH = (
    {letter: "\\" + name for name, letter in GREEK.items()}
    | {
        letter.upper(): "\\" + name.title() if latin == "-" else rf"\mathrm{{{latin}}}"
        for (name, letter), latin in zip(GREEK.items(), _LATIN, strict=True)
    }
    | {own[0]: own[1:] for own in _SYMBOLS.split()}
)
_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0305": "bar", "\u0307": "dot"}
_TEXT = {mark: "\\" + mark for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "\N{EN DASH}": "--",
    # After \\ or a rule, these would begin an option.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_SCRIPTS = {"<sub>": "_", "<super>": "^"}

# A Latin letter is a symbol if it stands alone, or before a subscript, an argument or a value. I and V are numerals.
_SYMBOL = re.compile(r"^[A-HJ-UW-Za-z]$|(?<![^\s(])[A-Za-z](?=[₀-₉]|\(\d| = )")


def _script(letter: str) -> tuple[str, str]:
    """The sign for a subscript or a superscript, and its letter. Both are empty for any other."""
    sign = _SCRIPTS.get(unicodedata.decomposition(letter).partition(" ")[0])
    plain = unicodedata.normalize("NFKC", letter)
    if sign and (plain in _MATH or re.fullmatch(r"[A-Za-z0-9+=()]", plain)):
        return sign, _MATH.get(plain, plain) + " " * (plain in _MATH and plain.isalpha())
    return "", ""


def text(words: str) -> str:
    r"""
    >>> print(text("n = 5% of θ̂₁ at (0¹², 3)"))
    $n$ = 5\% of $\hat{\theta}$$_{1}$ at (0$^{12}$, 3)
    """
    words = unicodedata.normalize("NFC", " ".join(words.split()))
    symbols = {found.start() for found in _SYMBOL.finditer(words)}
    parts: list[str] = []
    for place, letter in enumerate(words):
        last, (sign, script) = "".join(parts[-1:]), _script(letter)
        if sign and last.startswith(f"${sign}"):
            parts[-1] = f"{last[:-2]}{script}}}$"
        elif sign:
            parts.append(f"${sign}{{{script}}}$")
        elif letter in _ACCENTS and (last.startswith("$") or re.fullmatch("[A-Za-z]", last)):
            parts[-1] = rf"$\{_ACCENTS[letter]}{{{last.strip('$')}}}$"
        elif letter in _MATH or place in symbols:
            parts.append(f"${_MATH.get(letter, letter)}$")
        elif letter.isprintable():
            parts.append(_accented(letter) or _TEXT.get(letter, letter))
    return "".join(parts)


def _accented(letter: str) -> str:
    """A Latin letter with a hat, a tilde or a bar, of which pdfLaTeX knows only some."""
    base, *accents = list(unicodedata.normalize("NFD", letter))
    commands = {"\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0307": "."}
    if len(accents) != 1 or accents[0] not in commands:
        return ""
    if base in _MATH:
        return rf"$\{_ACCENTS[accents[0]]}{{{_MATH[base]}}}$"
    return rf"\{commands[accents[0]]}{{{base}}}" if base.isascii() else ""
