"""Parses a column header into a name, a unit, a role, and any time or position that it states."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from subdiffusion.files.sheets import units
from subdiffusion.files.sheets.header_numbers import with_plain_numbers

# A header that contains any one of these words has that role.
ROLE_KEYWORDS = {
    "sigma": "sd std stdev stddev sigma σ se sem stderr err error errors uncertainty unc deviation",
    "note": "note notes comment comments remark remarks date operator timestamp",
    "t": "time times elapsed zeit temps tiempo",
    "x": "depth depths position positions distance dist dis pos location radius tiefe profondeur",
}
# These give the role only if they are the header's whole name.
ROLE_NAMES = {
    "t": "t tt ts tn tgrid tspan",
    "x": "x xx xs xgrid xmesh r coord coords coordinate coordinates points nodes p xy xyz vertices",
    "y": "y yy ys",
    "z": "z zz zs",
    "u": "u uu uh c value values conc concentration solution sol unum numerical approx computed",
    "sigma": "du dc",
    "index": "i j n no nr id idx index number row node point step sample",
}
REPLICATE_WORDS = ("rep", "replicate", "repeat", "run", "trial")
# These do not help to say which quantity was measured.
FILLER_WORDS = (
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

# In these patterns, [^\W\d_] is a letter of any alphabet, and [^\W_] is a letter or a digit.
NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?"
_TO_ASCII = str.maketrans("−（）［］", "-()[]")
# "x (mm)" or "x [mm]".
_BRACKETED_UNIT = re.compile(r"(.*?)\s*(?:\(([^()=]*(?:\([^()]*\)[^()]*)?)\)|\[([^\[\]=]*)\])")
# "x in mm", "x/mm", "x_mm" or "x mm".
_JOINED_UNIT = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,_]\s*|\s+)(\S+)")
# "t = 2.5 h" or "depth: 3".
_ASSIGNMENT = re.compile(
    rf"(?<![^\W_])(t|time|[xyzr]|depth)\s*[=:]\s*({NUMBER})\s*([^\W\d_]*)", re.I
)
# "2.5 h" or "10(min)".
_NUMBER_AND_UNIT = re.compile(
    rf"(?<![\d.,^/])(?<!\^-)({NUMBER})[\s_]*[(\[]?([^\W\d_]+)[)\]]?(?![^\W_]|/)", re.I
)
# "Day 3".
_UNIT_AND_NUMBER = re.compile(rf"(?<![^\W_])(day|week|month|hour|year)[\s_]*({NUMBER})", re.I)
# The text before or after a number that makes it a part of a longer expression, as in "0-5 mm",
# "1 500 s", "t=1:30" and "t=2^3".
_CONTINUES_BEFORE = re.compile(r"(?<![\w.])[\d.,]+[-–:]$|^\d+ $")
_CONTINUES_AFTER = re.compile(r"[-–:/^×*·]+\d| \d{3}\b|[⁰¹²³⁴-⁹⁻]")
# A power of a quantity, as in "√t", "depth²" and "1/time".
_POWER = re.compile(r"[√²½]|(?<!10)(\^|\*\*)|^1 ?/|1/2")
# ParaView's names for the coordinates, such as "Points:0".
_NUMBERED_AXIS = re.compile(r"(?:points|coordinates|coords|x)[:_\[ ]+([012])\]?", re.I)


class Coordinate(NamedTuple):
    """A time or a position that a header states for its whole column, as in "2.5 h" or "x=0.5"."""

    axis: str  # "t", "x", or "" for a bare number, which may be either
    number: str  # as it is written; "" if it is no single number, as in "0-5 mm"
    unit: str


@dataclass(frozen=True)
class ParsedHeader:
    """The parts of a header. "Cl at 2 d (%)" has the name "Cl", the unit "%" and the time 2 d.

    `words` are those of the name, in lower case. `role` is what the column seems to hold: "t", "x",
    "y", "z", "u", "sigma", "index", "replicate", "note", or "" if the header does not say.
    """

    name: str
    unit: str
    words: tuple[str, ...]
    role: str
    coordinate: Coordinate | None

    @property
    def quantity(self) -> frozenset[str]:
        """The words that say what was measured, and not when, where or how accurately."""
        words = set(self.words)
        if words.intersection(REPLICATE_WORDS):  # drop the label in "run 2" or "run B"
            words = {word for word in words if not (word.isdigit() or len(word) == 1)}
        return frozenset(words - {*FILLER_WORDS, *REPLICATE_WORDS, *ROLE_KEYWORDS["sigma"].split()})


@lru_cache(maxsize=4096)
def parse_header(header: str) -> ParsedHeader:
    text = " ".join(header[:200].translate(_TO_ASCII).split())
    if axis := _NUMBERED_AXIS.fullmatch(text):
        return ParsedHeader(text, "", (), "xyz"[int(axis[1])], None)
    coordinate, rest = _extract_coordinate(with_plain_numbers(text))
    name, unit = _split_name_and_unit(rest)
    if coordinate is None and re.fullmatch(NUMBER, name, re.I):
        if unit and text[-1] not in ")]":  # a condition of the experiment, such as "10 mM"
            name, unit = text, ""
        else:
            coordinate, name = Coordinate("", name, ""), ""
    if coordinate:
        name = re.sub(r"(^|[ _])(at|after|t)$", "", name)
    words = _words_of_name(name)
    role = "index" if name == "#" else _infer_role(words, unit)
    if not unit and name.startswith("%"):  # as in "% error", which is not an absolute error
        name, unit = name[1:].strip(), "%"
    if role in ("t", "x") and _POWER.search(name):
        role = ""
    if coordinate and role != "sigma":  # "time = 2 h" heads values at that time, and not times
        role = ""
    return ParsedHeader(name, unit, words, role, coordinate)


def _words_of_name(name: str) -> tuple[str, ...]:
    """Its words and numbers in lower case. CamelCase is split, and "±" and "s.d." become "sd"."""
    text = unicodedata.normalize("NFKC", name).replace("±", " sd ").replace("+/-", " sd ")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).casefold()
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"\b(s|std)\. ?(d|dev)\b", "sd", text)))


def _extract_coordinate(text: str) -> tuple[Coordinate | None, str]:
    """The time or position that the header states, if any, and the header without it."""

    def without(start: int, end: int) -> str:
        """The text without this span, and without the brackets and punctuation left over."""
        rest = f"{text[:start].rstrip()} {text[end:].lstrip()}"
        rest = re.sub(r"\([\s,xt]*\)|\[\s*\]", "", rest)
        return rest.strip(" _,@=") if rest.count("(") == rest.count(")") else rest.strip(" _()")

    def complete_number(match: re.Match[str], group: int) -> str:
        """The number in this group, or "" if it is only a part of a longer expression."""
        start, end = match.span(group)
        if match[group].startswith("-"):  # this may be the dash of a range
            start += 1
        if _CONTINUES_BEFORE.search(text[:start]) or _CONTINUES_AFTER.match(text, end):
            return ""
        following = _NUMBER_AND_UNIT.match(text[match.end() :].lstrip(" ,"))
        time_follows = following and _axis_of_unit(following[2]) == "t"
        if time_follows and _has_time_unit(match[0]):  # as in "Day 1, 6 h"
            return ""
        return match[group]

    for match in _ASSIGNMENT.finditer(text):
        axis = "t" if match[1].lower() in ("t", "time") else "x"
        if axis == "t" and re.match(r"\s*[(\[]?(°|K\b|C\b)", text[match.end(2) :]):
            continue  # a temperature
        number = complete_number(match, 2)
        with_unit = _NUMBER_AND_UNIT.match(text, match.start(2))
        if with_unit and _axis_of_unit(with_unit[2]) == axis:
            return Coordinate(axis, number, with_unit[2]), without(match.start(), with_unit.end())
        return Coordinate(axis, number, match[3]), without(*match.span())
    if day := _UNIT_AND_NUMBER.search(text):
        return Coordinate("t", complete_number(day, 2), day[1].lower()), without(*day.span())
    for match in _NUMBER_AND_UNIT.finditer(text):
        before, number = text[: match.start()], complete_number(match, 1)
        if before.count("(") + before.count("[") > before.count(")") + before.count("]"):
            # Within brackets it may be part of a unit, as in "x (1e-6 m)" and "D (m2 s-1)".
            name, inside = re.split(r"[(\[](?=[^(\[]*$)", before)
            if inside.strip() not in ("", "at", "after") or parse_header(name).role in ("t", "x"):
                continue
        if axis := _axis_of_unit(match[2]):
            if before[-1:].isalnum():  # "C-1h" has a hyphen, and not a minus sign
                number = number.lstrip("-")
            return Coordinate(axis, number, match[2]), without(*match.span())
    return None, text


def _has_time_unit(text: str) -> bool:
    return any(word in units.SECONDS for word in re.findall(r"[^\W\d_]+", text.casefold()))


def _axis_of_unit(unit: str) -> str:
    """The axis "t" for a unit of time, "x" for a unit of length, and otherwise ""."""
    return {"time": "t", "length": "x"}.get(units.kind_and_size(unit)[0], "")


def _split_name_and_unit(text: str) -> tuple[str, str]:
    if match := _BRACKETED_UNIT.fullmatch(text):
        inside = (match[2] or match[3] or "").strip()
        if re.fullmatch(r"[xyztT](\s*,\s*[xyztT])*", inside):  # the arguments in "u(x, t)"
            return match[1], ""
        if inside.casefold() not in ROLE_KEYWORDS["sigma"].split():
            return match[1], inside
    if scaled := re.fullmatch(r"(.+?) ?/ ?(10\^-?\d+ .+)", text):  # as in "x / 10^-3 m"
        return scaled[1], scaled[2]
    for split in (_JOINED_UNIT.fullmatch(text), re.fullmatch(r"(.+)[_ ](\S+)", text)):
        # "u_h" is a finite element solution, and not u in hours.
        if split and units.is_known(split[2]) and (split[1], split[2]) != ("u", "h"):
            return split[1], split[2]
    return text, ""


def _infer_role(words: tuple[str, ...], unit: str) -> str:
    if {"sqrt", "root", "log", "ln"} & set(words) or re.search(r"0[.,]5|1/2|½|√|sqrt", unit):
        return ""  # a function of a quantity is not that quantity
    if words == ("t",) and (unit.upper() in ("K", "C", "DEGC") or "°" in unit):
        return ""  # a temperature
    for role, keywords in ROLE_KEYWORDS.items():
        if set(words) & set(keywords.split()):
            return role
    for role, names in ROLE_NAMES.items():
        if "".join(words) in names.split():
            return role
    if len(words) == 2 and words[0] in "xyz" and words[1] in ("coord", "coordinate"):
        return words[0]
    if len(words) == 1 and words[0] in REPLICATE_WORDS:
        return "replicate"
    named_by_unit = len(words) == 1 and len(words[0]) > 2 and words[0] in units.SECONDS  # "Hours"
    return "t" if _axis_of_unit(unit) == "t" or named_by_unit else ""
