"""What the names and ESA codes around a table's sectors mean."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Literal, get_args

from coupler import folded

InputKind = Literal[
    "imports", "product_taxes", "labour", "production_taxes", "capital", "value_added", "other"
]
UseKind = Literal[
    "households",
    "npish",
    "government",
    "investment",
    "inventories",
    "exports",
    "imports",
    "final_demand",
    "other",
]
INPUT_KINDS: tuple[str, ...] = get_args(InputKind)
USE_KINDS: tuple[str, ...] = get_args(UseKind)
VALUE_ADDED = ("labour", "production_taxes", "capital", "value_added")

_MOST_LISTED = 30
_MEMO = r"\bof which\b|^memo\b|\bde l[oa]s? (cual|que)|^dont\b|^d(arunter|avon)\b|^di cui\b"
# Consumption of fixed capital and the net surplus, which repeat a gross surplus if there is one.
SURPLUS_PARTS = r"k1|p51c|b2n b3n|b2a3n"
_OUTPUT = (
    r"^(x|p1|p1 ?[a-z]{2}|go|out|produccion( total)?|produktionswert|(total |gross |domestic |industry )*"
    r"(output|production)s?)( at basic prices| a precios basicos| x)?$"
)
_SUM = r"^(cpa )?(grand |sub ?)?tota(l|ls|le|les)\b|\btotal$|^(sum|summe|insgesamt|zusammen|ii fob)$"

# The first pattern that fits decides, so the narrower ones come first.
_ROWS = {
    "memo": _MEMO + rf"|^(d1[12]|{SURPLUS_PARTS}|b3g|p7 .+)$|\bwater\b.*\b(use|m3|hm3)\b|^water$",
    "output": _OUTPUT,
    "supply": r"^(supbp|ts bp)$"
    r"|^(total )?(supply|resources|oferta)( total)?( at basic prices| a precios basicos)?$",
    "employment": r"^(emp|jobs|persons (engaged|employed)|empleo|puestos de trabajo)\b|full time equiv"
    r"|^(total )?employment(?! cost)",
    "production_taxes": r"^d[23]9|^otxs$|(tax|subsid).* on production|other (net )?taxes"
    r"|impuestos.* produccion|(payroll|production) tax|tax.* on (wages|payroll|labou?r|land|capital)",
    "product_taxes": r"^d[23]1|^(txsp|tls|txs int fnl|vat|gst)$|impuestos.* (productos|importaci)"
    r"|^((net|indirect|less) )*(tax|subsid).* on .*(products|imports)"
    r"|^(?!import|.*value added).*tax.* on products"
    r"|^(net )?(product|commodity|sales|import|value ?added) tax"
    r"|^((import|customs|excise) )?(dut(y|ies)|tariffs?)\b",
    "value_added": r"^(b1g|g?va|vab|v|valu|primary inputs?|payments)$|value ?added|valor anadido"
    r"|valeur ajoutee|wertschopfung",
    "labour": r"^(d1|labou?r)$|compensation|wages|salari|social contrib|(labou?r|employment) (cost|income)"
    r"|cotizaciones|arbeitnehmerentgelt",
    "capital": r"^(b2g b3g|b2a3g|capital|gos|profits?|land)$|surplus|mixed income|depreciation|fixed capital"
    r"|capital income|excedent|renta mixta|betriebsuberschuss|abschreibungen",
    "imports": r"^(p7|imp|m)$|\bimport",
    "other": r"cif fob|purchases (abroad|on the domestic)|^op n?res$|residual|discrepanc|unallocated|^taxes$"
    r"|margins|compras de (no )?residentes",
    "sum": _SUM + r"|^(p2|p2pp|p2 adj)$|^intermediate|^consumos? intermedio",
}
_COLUMNS = {
    "memo": _MEMO + r"|^(employment|jobs|water|blue|green)\b",
    "output": _OUTPUT,
    "supply": r"^(tubp|tu)$|^total (uses?|demand|supply|empleos)( for products| at basic prices)?$",
    "exports": r"^p6\b|^(exp|expo)$|\bexport|\bnon ?residents?\b|\bno residentes"
    r"|(foreign|overseas|inbound) (touris|visitor|household)",
    "imports": r"^(p7|imp|impo|m)$|\bimport",
    # What is bought says more than who buys it: a government's capital formation is investment.
    "inventories": r"^(p52|p53|p5m|invnt|inven)\b|inventor|\bstocks?\b|valuables|existencias",
    "investment": r"^(p5|p51g?)$"
    r"|^(?!.*consum).*(\b(gfcf|fbcf?)\b|capital formation|investment|formacion bruta)",
    "npish": r"^(?!.*(households?|hogares) (and|incl|plus|npish|e |y ))"
    r"(p3 s15$|.*(npish|non ?profit|isflsh|sin fines de lucro))",
    "households": r"^(p3 s14|p3 s14 s15|hfce|cons h)$|household|hogares|(private|personal) consumption"
    r"|menages|privater? haushalte|purchases abroad",
    "government": r"^(p3 s13|ggfc|cons g)$|government|public (admin|consumption)|administraciones|\baapp\b",
    "final_demand": r"^(p3|finubp|tfu|fd|f|y|consumption|demand)$|\bfinal\b",
    "other": r"residual|discrepanc|unallocated",
    "sum": _SUM + r"|^intermediate|^demanda intermedia",
}
_PATTERNS = {
    side: {kind: re.compile(pattern) for kind, pattern in patterns.items()}
    for side, patterns in (("row", _ROWS), ("column", _COLUMNS))
}
# Some multi-regional tables put a region's code before the ESA code of an input or a final use.
_REGION_BEFORE_CODE = re.compile(r"^\w{2,4} (?=(d1|d21x31|d29x39|b2a3g|op n?res|p3 s1[345]|p51g|p5m)$)")
_SCALES = {
    "thousand": r"thousands?|ths|miles",
    "million": r"millions?|mio|mill|mn|millones|m(?= (eur|usd|gbp))|(?<=eur|usd|gbp) m",
    "1e9": r"billions?|bn|mrd|1e9",
}
_CURRENCIES = {"EUR": r"euros?|eur", "GBP": r"gbp|pounds", "USD": r"usd|us dollars?|(?<=millions of )dollars"}


def words(text: str) -> str:
    """A text in lower case, without accents or punctuation."""
    return " ".join(re.findall(r"[^\W_]+", folded(text)))


def match_key(label: str) -> str:
    """What two spellings of a label share. A spreadsheet turns the code 01 into 1."""
    return re.sub(r"\b0+(?=\d)", "", words(label).removeprefix("cpa "))


def kind_of(side: str, *texts: str) -> str | None:
    """The meaning of a row or column that is not a sector, from the first of its `texts` that has one."""
    for text in texts:
        # A note in brackets is not part of the name, but "(of which ...)" is.
        for plain in (words(re.sub(r"[(\[](?!of which).*?[)\]]", " ", text)), words(text)):
            for kind, pattern in _PATTERNS[side].items():
                if pattern.search(_REGION_BEFORE_CODE.sub("", plain)):
                    return kind
    return None


def settled_kind(side: str, kind: str | None) -> str:
    """The kind of a line that adds up. A row of unknown meaning is taken as value added."""
    if kind is None and side == "row":
        return "value_added"
    return kind if kind in (INPUT_KINDS if side == "row" else USE_KINDS) else "other"


def with_kinds(kinds: Mapping[str, str]) -> str:
    """Labels for a note, each with its kind unless it says so itself."""
    texts = [
        f"'{label}'" + ("" if words(label) == words(kind) else f" ({kind})") for label, kind in kinds.items()
    ]
    hidden = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + (f" and {hidden} more" if hidden > 0 else "")


def is_memo(*texts: str) -> bool:
    return any(re.search(_MEMO, words(text)) for text in texts)


def is_sum(*texts: str) -> bool:
    return any(re.search(_SUM, words(text)) for text in texts)


def money_unit(texts: list[str]) -> str | None:
    """The unit that a title such as 'Unit: million euros' states, as 'million EUR'."""
    for text in texts:
        plain = words(text.replace("€", " eur ").replace("£", " gbp "))
        plain = re.sub("miles de millones|thousand millions?", "billion", plain)
        scales, currencies = (
            [name for name, pattern in known.items() if re.search(rf"\b({pattern})\b", plain)]
            for known in (_SCALES, _CURRENCIES)
        )
        if len(scales) == len(currencies) == 1:
            return f"{scales[0]} {currencies[0]}"
        if currencies and re.fullmatch(rf"units? ({_CURRENCIES[currencies[0]]})", plain):
            return currencies[0]
    return None
