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
_QUANTITY = (
    "(volumes?|demand|quantity|qty|amount|trips|frequency|hacim|hacmi|miktari?|adet|adedi"
    "|talep|talebi)"
)
_PERIOD = (
    "(years?|yr|y|a|annum|quarter|months?|mo|mth|weeks?|wk|days?|d|shift|hour|hr|h"
    "|yil|ay|hafta|gun|vardiya|saat)"
)
_RATE = (
    f"((per|a|p) {_PERIOD}|annual|yearly|quarterly|monthly|weekly|daily|hourly"
    "|yillik|aylik|haftalik|gunluk)"
)
_LOADS = "(pallets|loads|trips|moves|movements|transports|transfers|palet|sefer)"
_LOAD = "(pallet|load|trip|move|bin|box|container|tote|crate|skid|rack|palet|kasa|koli)"
_PIECES = "(pcs?|pieces|parts|units|items|qty|quantity|adet|adedi|miktari?)"
_YEAR = r"20\d\d"
_COUNTED = (
    f"({_LOADS}|pieces|pcs|units|batches|lots|boxes|bins|containers|totes|crates|orders|shipments"
    "|throughput|output|production|forecast|rate|count|usage|sales|kasa|koli|uretim)"
)
_OF_VOLUME = (
    f"({_QUANTITY}|{_RATE}|{_PERIOD}|{_COUNTED}|{_PRODUCT}|flow|akis|no|number|of|in"
    f"|total|planned|plan|expected|average|avg|mean|order|sayisi|toplam|fy|{_YEAR})"
)
_OTHER_MEASURE = (
    "(distances?|metres|meters|feet|mesafe(ler)?|costs?|price|value|revenue|eur|usd|maliyet|fiyat"
    "|times?|hours|hrs|minutes|mins?|seconds|sure(si)?|dakika|scrap|defect|reject)"
)
_FLOWS = "(routes?|routings?|flows?|trips|rota(lar)?|akis(lar)?)"
_ROW = "(row|line|aisle|bay|sira|satir|hat)"
_TODAY = "(current|today s|today|existing|present|mevcut)"
_PINNED = "(pin|pinned|fixed|locked|required|must be|sabit)"
_CENTRE = f"(cent(re|er)|position|pos|coordinate|{_TODAY})"
_CURRENCY = "(eur|euro|usd|gbp|tl|try)"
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


def _volume(*needed: str) -> str:
    """Words of volume in any order, among them the needed ones."""
    return "".join(rf"(?=.*\b{word}\b)" for word in needed) + rf"(?>{_OF_VOLUME}\b ?)+"


# For each role, its headers from the surest to the least sure.
_ROUTE_HEADERS = {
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
        _volume(_LOADS, _RATE),
        _volume(_QUANTITY),
        _volume("(flow|akis)"),
        _volume(f"({_RATE}|{_COUNTED}|{_YEAR})"),
    ],
    "per_load": [
        f"({_PIECES} per {_LOAD}|{_LOAD} (size|capacity)|unit load|palet (ici|basina) {_PIECES})"
    ],
    "revision": [f"((route|routing) )?(rev|revision|version|revizyon|versiyon)( {_CODE})?"],
    "from": [f"(from|source|origin|nereden|kaynak)( {_MACHINE})?"],
    "to": [f"(to|target|destination|nereye|hedef)( {_MACHINE})?"],
}
_MACHINE_HEADERS = {
    "machine": [*_named(_MACHINE, _STATION), _NAME, *_named(_AREA), _CODE],
    "work_centre": _named(_STATION, f"(({_MACHINE}|resource) )?(group|grubu)"),
    "count": [
        f"({_MACHINE} )?(count|qty|quantity|adet|adedi|sayisi)( installed)?"
        f"|({_CODE}|qty|quantity) of ({_MACHINE}|units)"
    ],
    "width": [_size("width|genislik|genisligi|en|eni"), _size("w")],
    "length": [_size("length|uzunluk|uzunlugu|boy|boyu"), _size("l")],
    "end": [f"({_PINNED} (at |to )?)?(row )?(side|end|wall|taraf|kenar|uc)( of (the )?row)?"],
    "fixed": ["(is )?(pins?|pinned|fixed|locked|immovable|sabit)( (position|place|to|at|mi))?"],
    "movable": ["(is )?(move?able|relocatable|(can|may) (move|be moved)|tasinabilir)( mi)?"],
    "pinned_row": [f"{_PINNED} (in |to )?{_ROW}"],
    "x_min": ["x (min|from)|(min|minimum|least) x"],
    "x_max": ["x (max|to)|(max|maximum|greatest) x"],
    "neighbour": [
        r"((must|should) (be|stand) |keep |required )?"
        r"(next to|beside|adjacent( to)?|neighbou?rs?( of)?|komsu(su)?|yaninda)( \d)?"
    ],
    "moving_cost": [
        f"((moving|move|relocation) costs?|cost (of|to) (move|moving|relocat(e|ion))"
        f"|tasima maliyeti)( {_CURRENCY})?"
    ],
    "turnable": ["(is )?(turnable|rotatable|(can|may) (turn|rotate|be turned|be rotated))"],
    "clearance": [_size("((service|maintenance) )?clearance")],
    "x": [_size(f"({_CENTRE} )?x( {_CENTRE})?")],
    "y": [_size(f"({_CENTRE} )?y( {_CENTRE})?")],
    "rotation": ["(rotation|angle)( (deg|degrees))?"],
    "row": [f"({_TODAY} )?(row|satir)( {_CODE})?", f"({_TODAY} )?{_ROW}( {_CODE})?"],
    "position": [
        f"({_TODAY} )?(position|pos|place|slot|order|sequence|seq|konum|pozisyon)"
        f"( {_CODE}| in (the )?row| from (the )?left)?"
    ],
}
_HEADERS = _MACHINE_HEADERS | _ROUTE_HEADERS | {"year": ["(fiscal |plan )?(year|yil)"]}
SURE_VOLUMES = (1, 2)  # the other ranks count only above numbers: `Units` may as well hold `kg`
GLOSSED = 100  # added to the rank if words in brackets are not understood
PARTLY = 200  # the rank if other words are not
# What brackets may hold without changing the meaning.
_GLOSS = re.compile(
    rf"(?>(y(es)? (or )?no?|{'|'.join([*UNIT_WORDS, *ENDS])}|{_MACHINE}|{_NAME}|{_CODE}|{_TODAY}"
    r"|or|from|to|in|the|order|along|across|row|optional|if any|x|y|\d+)\b ?)*"
)
# Columns that say nothing of the layout, whatever they hold.
_IRRELEVANT = re.compile(
    rf"(\w+ )?({_OTHER_MEASURE}|notes?|remarks?|comments?|description|name|height|area|footprint"
    "|weight|mass|kg|power|kw|kva|voltage|built|age|date|setup|run|aciklama|yukseklik|agirlik"
    "|supplier|vendor|manufacturer|maker?|brand|model|family|category|customer|material|owner"
    rf"|colou?r|serial|asset|tag|{_AREA}|dept)( \w+)?( per \w+)?"
    rf"|h|year( of \w+)?|(\w+ )?type|operation|(\w+ )+{_CODE}"
)
_SHEETS = {
    "machine": re.compile(rf"\b({_MACHINE}|{_STATION}s?)\b"),
    "route": re.compile(rf"\b({_FLOWS}|from to)\b"),
    "demand": re.compile(rf"\b({_QUANTITY}|{_PRODUCT}|items|forecast|sales|plan)\b"),
    "blocked": re.compile(rf"\b({HALL}|blocked|obstacles|columns)\b"),
    "current": re.compile(rf"\b({_TODAY}|as is)\b|^(layout|yerlesim)$"),
}
_ROW_NUMBER = re.compile(rf"(?:(?:{_ROW}|r) ?)?(?P<number>\d{{1,6}})(?:\.0)?[.:]?(?: {_ROW})?")
ROLES, MACHINE_ROLES, ROUTE_ROLES = tuple(_HEADERS), tuple(_MACHINE_HEADERS), tuple(_ROUTE_HEADERS)
NEEDED_ROLES = {"machine", "width", "length", "row", "position", *ROUTE_ROLES} - {"per_load"}
_PATTERNS = {role: [re.compile(form) for form in forms] for role, forms in _HEADERS.items()}
_KEY_WORDS = {role: re.compile(rf"\b({forms[0]})\b") for role, forms in _HEADERS.items()}
_KEY_WORDS["volume"] = re.compile(rf"\b({_QUANTITY}|{_RATE})\b")
_KEY_WORDS["moving_cost"] = re.compile(
    r"\b(mov(e|ing)|reloc|shift|rigging|install).*cost|cost.*\b(mov|reloc|shift)"
)
_NO_VOLUME = rf"\b({_OTHER_MEASURE}|per {_LOAD})\b"
_BRACKETS = re.compile(r"[(\[].*?[)\]]")
_NUMBERED = re.compile(r"(?:(\D+) )?(\d{1,6})(?: (?:st|nd|rd|th))?(?: (\D+))?")
_OPERATION_STEMS = [
    re.compile(f"({stem})( no)?") for stem in (f"{_MACHINE}|{_STATION}", f"{_OPERATION}|{_STEP}|o")
] + [re.compile(f"{_ORDER}|route|rota")]
_TOTAL = re.compile(r"(.* )?((grand|sub)?totals?|sum|toplami?|average|ortalama)|sub ?total .*")


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])
    spelt = fold_accents(spaced).replace("#", " no ")
    spelt = re.sub(rf"/ ?(?={_PERIOD}\b|{_LOAD})", " per ", spelt)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spelt))


@lru_cache(maxsize=4096)
def normal_form(label: str) -> str:
    """A header's words in plain lower case, without brackets and what they hold."""
    return _words(_BRACKETS.sub(" ", label[:200]))


@lru_cache(maxsize=4096)
def ranks_of(label: str) -> dict[str, int]:
    """The roles that a header can have, each with a rank that is lower for a surer match."""
    main, whole = normal_form(label), _words(label)
    gloss_known = _GLOSS.fullmatch(_words(" ".join(_BRACKETS.findall(label[:200]))))
    ranks: dict[str, int] = {}
    for role, patterns in _PATTERNS.items():
        found = [rank for rank, form in enumerate(patterns) if form.fullmatch(whole)] or [
            rank if gloss_known else rank + GLOSSED
            for rank, form in enumerate(patterns)
            if form.fullmatch(main)
        ]
        if found:
            ranks[role] = found[0]
    if not ranks:
        ranks = {role: PARTLY for role, form in _KEY_WORDS.items() if form.search(main)}
    if ranks.get("volume", 0) >= GLOSSED and re.search(_NO_VOLUME, whole):
        del ranks["volume"]
    return ranks


def is_irrelevant(label: str) -> bool:
    return bool(_IRRELEVANT.fullmatch(normal_form(label)))


def numbered(label: str) -> tuple[str, int] | None:
    """The stem and the number of a header such as `Op 2`, `2. İşlem` or `2`."""
    found = _NUMBERED.fullmatch(normal_form(label))
    return (" ".join(filter(None, (found[1], found[3]))), int(found[2])) if found else None


def operation_rank(stem: str) -> int | None:
    """How surely numbered columns with this stem hold machines; None if they do not."""
    return next((rank for rank, form in enumerate(_OPERATION_STEMS) if form.fullmatch(stem)), None)


def says_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(normal_form(label)))


def year_in(label: str) -> str:
    return "".join(re.findall(rf"\b{_YEAR}\b", _words(label)))


def counts_loads(label: str) -> bool:
    """Whether a volume with this header is in pallets or the like already, and not in pieces."""
    return bool(re.search(rf"\b({_LOADS}|{_LOAD}e?s|kasa|koli)\b", _words(label)))


def is_other_measure(label: str) -> bool:
    """Whether a label says that numbers are distances, times or money rather than flows."""
    words = normal_form(label)
    is_flow = "volume" in ranks_of(label) or re.search(rf"\b{_FLOWS}\b", words)
    return bool(re.search(rf"\b{_OTHER_MEASURE}\b", words)) and not is_flow


def sheet_holds(name: str, kind: str) -> bool:
    """Whether a sheet's name says that it holds a table of this kind."""
    return bool(_SHEETS[kind].search(normal_form(name))) and not is_other_measure(name)


def is_row_number(text: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(fold_accents(text[:40])))


def row_number(text: str) -> int:
    """The number in `2`, `Row 2` or `2. sıra`."""
    found = _ROW_NUMBER.fullmatch(fold_accents(text[:40]))
    if not found or not 1 <= int(found["number"]) <= limits.MACHINES:
        raise InputError(f"{quoted(text)} is not the number of a row, counted from 1")
    return int(found["number"])
