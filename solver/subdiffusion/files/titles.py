"""What a column's title says: its name, its unit, its role, and a time or place within it."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from subdiffusion.files import units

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
_TRAILING_UNIT = re.compile(r"(.*?)\s*(?:\(([^()=]*(?:\([^()]*\)[^()]*)?)\)|\[([^\[\]=]*)\])")
_JOINED_UNIT = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,_]\s*|\s+)(\S+)")
_STATED = re.compile(rf"(?<![^\W_])(t|time|[xyzr]|depth)\s*[=:]\s*({NUMBER})\s*([^\W\d_]*)", re.I)
_QUANTITY = re.compile(rf"(?<![\d.,])({NUMBER})[\s_]*[(\[]?([^\W\d_]+)[)\]]?(?![^\W_]|/)", re.I)
_COUNTED = re.compile(rf"(?<![^\W_])(day|week|hour|year)[\s_]*({NUMBER})", re.I)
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
    text = " ".join(title[:200].replace("−", "-").split())
    if axis := _AXIS.fullmatch(text):  # as ParaView titles them
        return Title(text, "", (), "xyz"[int(axis[1])], None)
    stated, rest = _stated(text)
    name, unit = _name_and_unit(rest)
    if stated is None and re.fullmatch(NUMBER, name, re.I):
        stated, name = ("", name, ""), ""
    plain = unicodedata.normalize("NFKC", name).replace("±", " sd ").replace("+/-", " sd ")
    plain = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain).casefold()
    words = tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"\b(s|std)\. ?(d|dev)\b", "sd", plain)))
    role = "index" if name == "#" else _role(words, unit)
    return Title(name, unit, words, role if role == "sigma" or not stated else "", stated)


def _stated(text: str) -> tuple[tuple[str, str, str] | None, str]:
    def without(found: re.Match[str]) -> str:
        rest = f"{text[: found.start()]} {text[found.end() :]}"
        rest = re.sub(r"\([\s,xt]*\)|\[\s*\]", "", rest)
        return rest.strip(" _,@=") if rest.count("(") == rest.count(")") else rest.strip(" _()")

    for found in _STATED.finditer(text):
        axis = "t" if found[1].lower() in ("t", "time") else "x"
        if axis == "x" or not re.match(r"\s*(°|K\b|C\b)", text[found.end(2) :]):  # a temperature
            return (axis, found[2], found[3]), without(found)
    for found in _COUNTED.finditer(text):
        return ("t", found[2], found[1].lower()), without(found)
    for found in _QUANTITY.finditer(text):
        if kind := {"time": "t", "length": "x"}.get(units.measure(found[2])[0]):
            hyphen = found.start() > 0 and text[found.start() - 1].isalnum()
            bracketed = re.search(r"[(\[]\s*$", text[: found.start()]) and found[1] in ("1", "10")
            if not (bracketed and parsed(text[: found.start()].rstrip("([ ")).role in ("t", "x")):
                return (kind, found[1].lstrip("-") if hyphen else found[1], found[2]), without(
                    found
                )
    return None, text


def _name_and_unit(text: str) -> tuple[str, str]:
    if found := _TRAILING_UNIT.fullmatch(text):
        inside = (found[2] or found[3] or "").strip()
        if re.fullmatch(r"[xyztT](\s*,\s*[xyztT])*", inside):  # u(x, t)
            return found[1], ""
        if inside.casefold() not in WORDS["sigma"].split():
            return found[1], inside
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
