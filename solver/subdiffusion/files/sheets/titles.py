"""What a column's title says: its name, its unit, its role, and a time or place within it."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from subdiffusion.files.sheets import units
from subdiffusion.files.sheets.spoken import with_plain_numbers

# Any one of these words gives the role.
WORDS = {
    "sigma": "sd std stdev stddev sigma σ se sem stderr err error errors uncertainty unc deviation",
    "note": "note notes comment comments remark remarks date operator timestamp",
    "t": "time times elapsed zeit temps tiempo",
    "x": "depth depths position positions distance dist dis pos location radius tiefe profondeur",
}
# These give it only as the whole name.
NAMES = {
    "t": "t tt ts tn tgrid tspan",
    "x": "x xx xs xgrid xmesh r coord coords coordinate coordinates points nodes p xy xyz vertices",
    "y": "y yy ys",
    "z": "z zz zs",
    "u": "u uu uh c value values conc concentration solution sol unum numerical approx computed",
    "sigma": "du dc",
    "index": "i j n no nr id idx index number row node point step sample",
}
REPLICATE = ("rep", "replicate", "repeat", "run", "trial")
FILLERS = (
    "at",
    "after",
    "t",
    "x",
    "z",
    "r",
    "time",
    "depth",
    "position",
    "mean",
    "avg",
    "standard",
)
NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?"
_PLAIN = str.maketrans("−（）［］", "-()[]")
_TRAILING_UNIT = re.compile(r"(.*?)\s*(?:\(([^()=]*(?:\([^()]*\)[^()]*)?)\)|\[([^\[\]=]*)\])")
_JOINED_UNIT = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,_]\s*|\s+)(\S+)")
_STATED = re.compile(rf"(?<![^\W_])(t|time|[xyzr]|depth)\s*[=:]\s*({NUMBER})\s*([^\W\d_]*)", re.I)
_QUANTITY = re.compile(
    rf"(?<![\d.,^/])(?<!\^-)({NUMBER})[\s_]*[(\[]?([^\W\d_]+)[)\]]?(?![^\W_]|/)", re.I
)
_COUNTED = re.compile(rf"(?<![^\W_])(day|week|month|hour|year)[\s_]*({NUMBER})", re.I)
# What makes a number part of a longer one, as in "0-5 mm", "1 500 s", "t=1:30" and "t=2^3".
_BEGUN = re.compile(r"(?<![\w.])[\d.,]+[-–:]$|^\d+ $")
_GOES_ON = re.compile(r"[-–:/^×*·]+\d| \d{3}\b|[⁰¹²³⁴-⁹⁻]")
_DERIVED = re.compile(r"[√²½]|(?<!10)(\^|\*\*)|^1 ?/|1/2")  # as in √t, depth² and 1/time
_AXIS = re.compile(r"(?:points|coordinates|coords|x)[:_\[ ]+([012])\]?", re.I)


@dataclass(frozen=True)
class Title:
    """`stated` is what the title holds, as in "2.5 h": "t", "x" or "" if bare; a number; a unit."""

    name: str
    unit: str
    words: tuple[str, ...]
    role: str
    stated: tuple[str, str, str] | None

    @property
    def subject(self) -> frozenset[str]:
        """The words that say what was measured, and not when, where or how well."""
        replicate = any(word in REPLICATE for word in self.words)
        words = {w for w in self.words if not (replicate and (w.isdigit() or len(w) == 1))}
        return frozenset(words - {*FILLERS, *REPLICATE, *WORDS["sigma"].split()})


@lru_cache(maxsize=4096)
def parsed(title: str) -> Title:
    text = " ".join(title[:200].translate(_PLAIN).split())
    if axis := _AXIS.fullmatch(text):  # as ParaView titles them
        return Title(text, "", (), "xyz"[int(axis[1])], None)
    stated, rest = _stated(with_plain_numbers(text))
    name, unit = _name_and_unit(rest)
    if stated is None and re.fullmatch(NUMBER, name, re.I):
        if unit and text[-1] not in ")]":  # a condition, such as "10 mM"
            name, unit = text, ""
        else:
            stated, name = ("", name, ""), ""
    if stated:
        name = re.sub(r"(^|[ _])(at|after|t)$", "", name)
    plain = unicodedata.normalize("NFKC", name).replace("±", " sd ").replace("+/-", " sd ")
    plain = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain).casefold()
    words = tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"\b(s|std)\. ?(d|dev)\b", "sd", plain)))
    role = "index" if name == "#" else _role(words, unit)
    if not unit and name.startswith("%"):  # as in "% error", which is not absolute
        name, unit = name[1:].strip(), "%"
    if role in ("t", "x") and _DERIVED.search(name):
        role = ""
    return Title(name, unit, words, role if role == "sigma" or not stated else "", stated)


def _stated(text: str) -> tuple[tuple[str, str, str] | None, str]:
    def without(start: int, end: int) -> str:
        rest = f"{text[:start].rstrip()} {text[end:].lstrip()}"
        rest = re.sub(r"\([\s,xt]*\)|\[\s*\]", "", rest)
        return rest.strip(" _,@=") if rest.count("(") == rest.count(")") else rest.strip(" _()")

    def alone(found: re.Match[str], group: int) -> str:
        """The number, or "" if it is only a part of what is stated."""
        start, end = found.span(group)
        begun = _BEGUN.search(text[: start + found[group].startswith("-")])
        more = _QUANTITY.match(text[found.end() :].lstrip(" ,"))  # as in "Day 1, 6 h"
        timed = more and _kind(more[2]) == "t" and units.SECONDS.keys() & _words(found[0])
        return "" if begun or timed or _GOES_ON.match(text, end) else found[group]

    for found in _STATED.finditer(text):
        axis = "t" if found[1].lower() in ("t", "time") else "x"
        if axis == "t" and re.match(r"\s*[(\[]?(°|K\b|C\b)", text[found.end(2) :]):
            continue  # a temperature
        whole = _QUANTITY.match(text, found.start(2))
        if whole and _kind(whole[2]) == axis:
            return (axis, alone(found, 2), whole[2]), without(found.start(), whole.end())
        return (axis, alone(found, 2), found[3]), without(*found.span())
    for found in _COUNTED.finditer(text):
        return ("t", alone(found, 2), found[1].lower()), without(*found.span())
    for found in _QUANTITY.finditer(text):
        before, number = text[: found.start()], alone(found, 1)
        if before.count("(") + before.count("[") > before.count(")") + before.count("]"):
            # Within brackets it may be part of a unit, as in "x (1e-6 m)" and "D (m2 s-1)".
            name, inside = re.split(r"[(\[](?=[^(\[]*$)", before)
            if inside.strip() not in ("", "at", "after") or parsed(name).role in ("t", "x"):
                continue
        if kind := _kind(found[2]):
            number = number.lstrip("-") if before[-1:].isalnum() else number  # a hyphen
            return (kind, number, found[2]), without(*found.span())
    return None, text


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text.casefold())


def _kind(unit: str) -> str:
    return {"time": "t", "length": "x"}.get(units.measure(unit)[0], "")


def _name_and_unit(text: str) -> tuple[str, str]:
    if found := _TRAILING_UNIT.fullmatch(text):
        inside = (found[2] or found[3] or "").strip()
        if re.fullmatch(r"[xyztT](\s*,\s*[xyztT])*", inside):  # u(x, t)
            return found[1], ""
        if inside.casefold() not in WORDS["sigma"].split():
            return found[1], inside
    if scaled := re.fullmatch(r"(.+?) ?/ ?(10\^-?\d+ .+)", text):  # as in "x / 10^-3 m"
        return scaled[1], scaled[2]
    for cut in (_JOINED_UNIT.fullmatch(text), re.fullmatch(r"(.+)[_ ](\S+)", text)):
        if cut and units.is_known(cut[2]) and (cut[1], cut[2]) != ("u", "h"):
            return cut[1], cut[2]
    return text, ""


def _role(words: tuple[str, ...], unit: str) -> str:
    kind = units.measure(unit)[0]
    if {"sqrt", "root", "log", "ln"} & set(words) or re.search(r"0[.,]5|1/2|½|√|sqrt", unit):
        return ""
    if words == ("t",) and (unit.upper() in ("K", "C", "DEGC") or "°" in unit):
        return ""
    for role, known in WORDS.items():
        if set(words) & set(known.split()):
            return role
    for role, known in NAMES.items():
        if "".join(words) in known.split():
            return role
    if len(words) == 2 and words[0] in "xyz" and words[1] in ("coord", "coordinate"):
        return words[0]
    if len(words) == 1 and words[0] in REPLICATE:
        return "replicate"
    named_by_unit = len(words) == 1 and len(words[0]) > 2 and words[0] in units.SECONDS
    return "t" if kind == "time" or named_by_unit else ""
