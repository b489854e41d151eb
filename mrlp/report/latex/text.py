"""Text for LaTeX: escaping it, and measuring and wrapping it without running TeX."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho"
_GREEK += " varsigma sigma tau upsilon phi chi psi omega"
_SYMBOLS = {chr(ord("α") + k): name for k, name in enumerate(_GREEK.split()) if name != "-"}
_SYMBOLS |= {"Δ": "Delta", "Σ": "Sigma", "Ω": "Omega", "∞": "infty", "×": "times", "±": "pm"}
_SYMBOLS |= {"≈": "approx", "≤": "leq", "≥": "geq", "→": "to", "·": "cdot"}
_ESCAPES = (
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    | {letter: f"{{{letter}}}" for letter in "[]*"}  # after \\ or a rule, these are options
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
    | {"`": "{`}", "–": "--", "—": "---", "−": "$-$", "…": r"\dots{}"}
    | {"“": "``", "”": "''", "\N{LEFT SINGLE QUOTATION MARK}": "`", "’": "'"}
    | {letter: f"$\\{name}$" for letter, name in _SYMBOLS.items()}
)
# The letters of Latin-1 and Latin Extended-A that pdfLaTeX sets only in the T1 encoding, or never.
_T1_LETTERS, _UNSET_LETTERS = "ÐÞðþĄąĐđĘęĮįŊŋŲų", "÷ĦħĸĿŀŉŦŧ\N{LATIN SMALL LETTER LONG S}"

# Upper bounds in Computer Modern, in em. The usual journal fonts are narrower.
_WIDTHS = dict.fromkeys(" ", 0.334) | dict.fromkeys(".,:;'!|il[]`’", 0.28)
_WIDTHS |= dict.fromkeys("fjrst()-I", 0.395) | dict.fromkeys("cez", 0.445)
_WIDTHS |= dict.fromkeys("0123456789ago/?*$–_{}\\", 0.5) | dict.fromkeys("bdhknpquvxyJS", 0.556)
_WIDTHS |= dict.fromkeys("m%#", 0.834) | dict.fromkeys("MW∞—→ÆŒæœ", 1.03) | {"…": 1.34}
_OTHER_WIDTH, _CODE_POINT_WIDTH, _BOLD = 0.79, 5.5, 1.17
_BREAKS = re.compile(r"(?<=[ =:/_-])(?! )")


class Font(NamedTuple):
    size: int  # in points
    widening: float  # Computer Modern's small sizes are wider than its 10 pt, scaled down

    @property
    def line_height(self) -> float:
        return self.size + 2

    def width(self, text: str, bold: bool = False) -> float:
        return _ems(text) * self.size * self.widening * (_BOLD if bold else 1)

    def wrap(self, text: str, room: float, bold: bool = False) -> list[str]:
        """Lines no wider than `room`. A word is cut only if it does not fit a line by itself."""
        if self.width(text, bold) <= room:
            return [text]
        lines = [""]
        for word in words_of(text):
            for piece in [word] if self.width(word.rstrip(), bold) <= room else word:
                if lines[-1] and self.width((lines[-1] + piece).rstrip(), bold) > room:
                    lines.append("")
                lines[-1] += piece
        return [line.strip() for line in lines]


def words_of(text: str) -> list[str]:
    """The pieces between which a line may break, each with the blank that follows it."""
    return _BREAKS.split(text)


def plain(text: str) -> str:
    """One line, with accents joined to their letters."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def escaped(text: str) -> str:
    return re.sub(r"-(?=-)|.", _escape, plain(text))


def _escape(match: re.Match[str]) -> str:
    letter = match[0]
    if letter == "-" and match.string.startswith("--", match.start()):
        return "-{}"  # two hyphens would become a dash
    if letter in _ESCAPES:
        return _ESCAPES[letter]
    if letter in _T1_LETTERS:
        return rf"{{\fontencoding{{T1}}\selectfont {letter}}}"
    if _is_set(letter):
        return letter
    code = f"{{[}}U+{ord(letter):04X}{{]}}"
    # XeLaTeX and LuaLaTeX can set any letter; pdfLaTeX would stop at it.
    return rf"\ifdefined\Umathchar {letter}\else{code}\fi{{}}" if letter.isprintable() else code


def _is_set(letter: str) -> bool:
    latin = "À" <= letter <= "ž" or letter in "ȘșȚț°µ²³€£§©"
    return " " <= letter <= "~" or (latin and letter not in _UNSET_LETTERS)


@lru_cache(maxsize=2**14)  # fitting a table measures each cell many times
def _ems(text: str) -> float:
    return sum(_WIDTHS.get(letter) or _other_width(letter) for letter in text)


def _other_width(letter: str) -> float:
    return _OTHER_WIDTH if letter in _ESCAPES or _is_set(letter) else _CODE_POINT_WIDTH
