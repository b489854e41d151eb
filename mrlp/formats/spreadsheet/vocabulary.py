"""The English and Turkish headers that are understood without an option."""

import re
from functools import lru_cache

from mrlp.errors import InputError, quoted
from mrlp.files.table import fold_accents
from mrlp.formats.spreadsheet.units import UNIT_WORDS
from mrlp.problem import limits
from mrlp.problem.instance import End

_CODE = "(id|code|no|nr|number|kod|kodu|numarasi)"
_NAME = "(name|ad|adi|isim|ismi)"
_MACHINE = "(machines?|makine(ler)?|makina(lar)?|tezgah(lar)?)"
_STATION = "((work ?)?station|work ?cent(er|re)|equipment|resource|istasyon|is merkezi)"
_AREA = "(department|facility|bolum|tesis)"
_PRODUCT = "(products?|parts?|urun(ler)?|parca(lar)?)"
_ITEM = "(item|job|sku|mamul|is)"
_OPERATION = "(operation|op|process|operasyon|islem)"
_STEP = "(step|stage|adim|asama)"
_ORDER = "(sequence|seq|order|position|sira|sirasi)"
_VOLUME = (
    "(volumes?|demand|quantity|qty|amount|trips|frequency|hacim|hacmi|miktari?|adet|adedi"
    "|talep|talebi)"
)
_PERIOD = (
    "(years?|yr|y|a|annum|quarter|months?|mo|mth|weeks?|wk|days?|d|shift|hour|hr|h"
    "|yil|ay|hafta|gun|vardiya|saat)"
)
_PERIODIC = "(annual|yearly|quarterly|monthly|weekly|daily|hourly|yillik|aylik|haftalik|gunluk)"
_LOADS = (
    "(pallets?|pieces|pcs|units|loads|moves|movements|transports|transfers|batches|lots|boxes|bins"
    "|containers|totes|crates|orders|shipments|throughput|output|production|forecast|rate|count"
    "|palet|kasa|koli|sefer|uretim)"
)
_OTHER_MEASURE = (
    "(distances?|metres|meters|feet|mesafe(ler)?|costs?|price|value|revenue|eur|usd|maliyet|fiyat"
    "|times?|hours|hrs|minutes|mins?|seconds|sure(si)?|dakika|scrap|defect|reject)"
)
_NO_OTHER_MEASURE = rf"(?!.*\b{_OTHER_MEASURE}\b)"
_ROW = "(row|line|aisle|bay|sira|satir|hat)"
_TODAY = "(current|today s|today|existing|present|mevcut)"
_PINNED = "(pin|pinned|fixed|locked|required|must be|sabit)"
HALL = "(?:hall|floor|building|shop|workshop|hol|atolye|bina|salon)"
YES = frozenset(["yes", "y", "true", "1", "x", "✓", "✔", "fixed", "pinned", "evet", "sabit"])
NO = frozenset(
    ["no", "n", "false", "0", "none", "n/a", "any", "free", "movable", "hayir", "h", "yok"]
)
ENDS: dict[str, End] = {
    **dict.fromkeys(["left", "l", "west", "w", "first", "start", "sol", "bati", "ilk"], "left"),
    **dict.fromkeys(["right", "r", "east", "e", "last", "end", "sag", "dogu", "son"], "right"),
}


def _named(*things: str) -> list[str]:
    return [form for thing in things for form in (thing, f"{thing} ?{_CODE}", f"{thing} ?{_NAME}")]


def _size(words: str) -> str:
    return f"(({_MACHINE}|overall|footprint) )?({words})(( in)? ({'|'.join(UNIT_WORDS)}))?"


# For each role, its headers from the surest to the least sure.
_HEADERS = {
    "machine": [*_named(_MACHINE, _STATION), _NAME, *_named(_AREA), _CODE],
    "width": [_size("width|genislik|genisligi|en|eni"), _size("w")],
    "length": [_size("length|uzunluk|uzunlugu|boy|boyu"), _size("l")],
    "product": _named(_PRODUCT, _ITEM),
    "route": [
        r"(\w+ )?(routes?|routing|rota|rotasi|rotalar|rotalari)",
        f"(({_MACHINE}|{_OPERATION}) )?(sequence|sirasi|siralamasi)( of (machines|operations))?",
        "machines|operations|steps|path|process|makineler|operasyonlar|islemler|sira",
    ],
    "step": [
        f"{_STEP}( {_CODE})?|({_OPERATION}|{_STEP}) {_ORDER}( {_CODE})?",
        f"{_OPERATION} {_CODE}",
        f"{_ORDER}( {_CODE})?",
        _OPERATION,
    ],
    "step_machine": _named(_MACHINE, _STATION, _AREA),
    "volume": [
        f"(.* )?{_VOLUME}( .*)?",
        "flow|akis",
        f"{_NO_OTHER_MEASURE}(.+ (per |a )?{_PERIOD}|per {_PERIOD}|(.* )?{_PERIODIC}( .*)?)",
        f"{_NO_OTHER_MEASURE}((no|number) (of )?)?{_LOADS}( sayisi)?",
    ],
    "from": [f"(from|source|origin|nereden|kaynak)( {_MACHINE})?"],
    "to": [f"(to|target|destination|nereye|hedef)( {_MACHINE})?"],
    "end": [f"({_PINNED} (at |to )?)?(row )?(side|end|wall|taraf|kenar|uc)( of (the )?row)?"],
    "fixed": ["(is )?(pins?|pinned|fixed|locked|immovable|sabit)( (position|place|to|at|mi))?"],
    "pinned_row": [f"{_PINNED} (in |to )?{_ROW}"],
    "x_min": ["x (min|from)|(min|minimum|least) x"],
    "x_max": ["x (max|to)|(max|maximum|greatest) x"],
    "neighbour": [
        r"((must|should) (be|stand) |keep |required )?"
        r"(next to|beside|adjacent( to)?|neighbou?rs?( of)?|komsu(su)?|yaninda)( \d)?"
    ],
    "row": [f"({_TODAY} )?(row|satir)( {_CODE})?", f"({_TODAY} )?{_ROW}( {_CODE})?"],
    "position": [
        f"({_TODAY} )?(position|pos|place|slot|order|sequence|seq|konum|pozisyon)"
        f"( {_CODE}| in (the )?row| from (the )?left)?"
    ],
}
SURE_VOLUMES = 2  # the ranks from this one on count only above a column of numbers
_SHEETS = {
    "machine": re.compile(rf"\b({_MACHINE}|{_STATION}s?)\b"),
    "route": re.compile(r"\b(routes?|routings?|flows?|trips|from to|rota(lar)?|akis(lar)?)\b"),
    "current": re.compile(rf"\b({_TODAY}|as is)\b|^(layout|yerlesim)$"),
}
_ROW_NUMBER = re.compile(rf"(?:(?:{_ROW}|r) ?)?(?P<number>\d{{1,6}})(?:\.0)?[.:]?(?: {_ROW})?")
ROLES = tuple(_HEADERS)
_PATTERNS = {role: [re.compile(form) for form in forms] for role, forms in _HEADERS.items()}
_NUMBERED = re.compile(r"(?:(\D+) )?(\d{1,6})(?: (?:st|nd|rd|th))?(?: (\D+))?")
_OPERATION_STEMS = [
    re.compile(f"({stem})( no)?") for stem in (f"{_MACHINE}|{_STATION}", f"{_OPERATION}|{_STEP}|o")
] + [re.compile(f"{_ORDER}|route|rota")]
_SUMMARY = re.compile(r"((grand|sub|genel|ara|row|column) ?)?(totals?|sum|toplam|average|ortalama)")


@lru_cache(maxsize=4096)
def normal_form(label: str) -> str:
    """A header's words in plain lower case, without brackets and what they hold."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200]).replace("#", " no ")
    bare = re.sub(r"[(\[].*?[)\]]", " ", fold_accents(spaced))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", bare))


@lru_cache(maxsize=4096)
def ranks_of(label: str) -> dict[str, int]:
    """The roles that a header can have, each with a rank that is lower for a surer match."""
    words = normal_form(label)
    return {
        role: rank
        for role, patterns in _PATTERNS.items()
        for rank, pattern in reversed(list(enumerate(patterns)))
        if pattern.fullmatch(words)
    }


def numbered(label: str) -> tuple[str, int] | None:
    """The stem and the number of a header such as `Op 2`, `2. İşlem` or `2`."""
    found = _NUMBERED.fullmatch(normal_form(label))
    return (" ".join(filter(None, (found[1], found[3]))), int(found[2])) if found else None


def operation_rank(stem: str) -> int | None:
    """How surely numbered columns with this stem hold machines; None if they do not."""
    return next((rank for rank, form in enumerate(_OPERATION_STEMS) if form.fullmatch(stem)), None)


def is_summary(label: str) -> bool:
    """Whether a row or column with this label holds totals rather than data."""
    return bool(_SUMMARY.fullmatch(normal_form(label)))


def is_other_measure(label: str) -> bool:
    """Whether a label says that numbers are distances, times or money rather than flows."""
    words = normal_form(label)
    is_flow = "volume" in ranks_of(label) or _SHEETS["route"].search(words.replace("from to", ""))
    return bool(re.search(rf"\b{_OTHER_MEASURE}\b", words)) and not is_flow


def sheet_holds(name: str, kind: str) -> bool:
    """Whether a sheet's name says that it is the "machine", "route" or "current" table."""
    return bool(_SHEETS[kind].search(normal_form(name))) and not is_other_measure(name)


def is_row_number(text: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(fold_accents(text[:40])))


def row_number(text: str) -> int:
    """The number in `2`, `Row 2` or `2. sıra`."""
    found = _ROW_NUMBER.fullmatch(fold_accents(text[:40]))
    if not found or not 1 <= int(found["number"]) <= limits.MACHINES:
        raise InputError(f"{quoted(text)} is not the number of a row, counted from 1")
    return int(found["number"])
