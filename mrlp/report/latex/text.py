"""Users' text as LaTeX that prints it, and a bound on the room that it takes."""

import re
import unicodedata

TIE = "\N{NO-BREAK SPACE}"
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
    | {TIE: "~", "`": "{`}", "–": "--", "—": "---", "−": "$-$", "…": r"\dots{}"}
    | {"“": "``", "”": "''", "\N{LEFT SINGLE QUOTATION MARK}": "`", "’": "'"}
    | {letter: f"$\\{name}$" for letter, name in _SYMBOLS.items()}
)
# The letters of Latin-1 and Latin Extended-A that pdfLaTeX sets only in the T1 encoding, or never.
_T1_LETTERS, _UNSET_LETTERS = "ÐÞðþĄąĐđĘęĮįŊŋŲų", "÷ĦħĸĿŀŉŦŧ\N{LATIN SMALL LETTER LONG S}"

# Upper bounds in Computer Modern, in ems. The usual journal fonts are narrower.
_LETTERS_WITHIN = {0.28: ".,:;'!|il[]`’", 0.334: f" {TIE}", 0.395: "fjrst()-I", 0.445: "cez"}
_LETTERS_WITHIN |= {0.5: "0123456789ago/?*$–_{}\\", 0.556: "bdhknpquvxyJS", 0.834: "m%#"}
_LETTERS_WITHIN |= {1.03: "MW∞—→ÆŒæœ", 1.34: "…"}
_WIDTHS = {letter: width for width, letters in _LETTERS_WITHIN.items() for letter in letters}
_OTHER_WIDTH, _CODE_POINT_WIDTH, _BOLD = 0.79, 5.5, 1.17


def ems(text: str, bold: bool = False) -> float:
    width = sum(_WIDTHS.get(letter) or _other_width(letter) for letter in text)
    return width * _BOLD if bold else width


def _other_width(letter: str) -> float:
    return _OTHER_WIDTH if letter in _ESCAPES or _is_set(letter) else _CODE_POINT_WIDTH


def unbroken(text: str) -> list[str]:
    """The pieces between which a line may break, each with the blank that follows it."""
    return re.split(r"(?<=[ =:/_-])(?! )", text)


def breakable(text: str, room: float) -> str:
    """Escaped for TeX to wrap in `room` ems. Only a piece wider than that breaks anywhere."""
    pieces = []
    for piece in unbroken(text):
        pieces += [piece] if ems(piece.rstrip()) <= room else list(piece)
    written = r"\allowbreak{}".join(map(escaped, pieces))
    return written.replace(r" \allowbreak{}", " ")


def one_line(text: str) -> str:
    """With accents joined to their letters."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def escaped(text: str) -> str:
    return re.sub(r"-(?=-)|.", _escape, text)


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
