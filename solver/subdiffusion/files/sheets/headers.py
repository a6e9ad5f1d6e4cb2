"""Parses a column header into a name, a unit, a role, and any time or position that it states."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from subdiffusion.files.sheets import units
from subdiffusion.files.sheets.header_numbers import with_plain_numbers

# A header that contains any one of these words has that role.
ROLE_KEYWORDS = {
    "sigma": "sd std stdev stddev sigma σ se sem stderr err error errors uncertainty unc deviation",
    "note": "note notes comment comments remark remarks operator",
    "t": "time times elapsed zeit temps tiempo timestamp datetime date datum uhrzeit duration",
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
    "index": "i j n no nr id idx index number row node point step sample record frame channel well",
}
REPLICATE_WORDS = ("rep", "replicate", "repeat", "run", "trial")
# A header of only these words is plain: it names the time or the position of the measurement.
# Any other word, as in "Fill time" or "Valve position", may make it a setting of the instrument.
PLAIN_WORDS = {
    *(word for words in (ROLE_KEYWORDS, ROLE_NAMES) for key in "tx" for word in words[key].split()),
    *units.SECONDS,
    *[
        "y",
        "z",
        "of",
        "the",
        "from",
        "in",
        "since",
        "start",
        "below",
        "surface",
        "interface",
        "radial",
        "mid",
        "mean",
        "rel",
        "relative",
    ],
}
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
# A multiple of the standard deviation, as in "Fo 2σ" or "(2 SE)", but not "CO2 SD" or "Gel 2 SD".
_COVERAGE = re.compile(
    r"(?:(?:^|(?<=[(\[±])|(?<=[,±] ))([1-3]) ?|(?<![^\W_])(?<![.,])([1-3]))(?:[×*] ?)?"
    r"(?:σ|sigma|s\.?[de]\.?m?|std)(?![^\W_])",
    re.I,
)
# A line that only gives a number its name, as in "t = 0.5" or "Time (h): 2".
_ONE_NUMBER = re.compile(
    rf"(t|time|[xz]|depth|day) ?(?:[(\[](\w+)[)\]])?[ ,:=]+({NUMBER}) ?([^\W\d_]*)", re.I
)
# What shows that a length is a position, as in "x=2 mm" or "Probe 2 mm".
POSITION_HINT = re.compile(r"[=:@]|\b(at|depth|probe|sensor)\b|^[xzr](?![a-z])", re.I)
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
    coverage: int = 1  # of an uncertainty: the number of standard deviations

    @property
    def is_plain(self) -> bool:
        return set(self.words) <= PLAIN_WORDS

    @property
    def time_unit(self) -> str:
        """Its unit of time, if it has one. A header such as "Hours" is its own unit."""
        names = [self.unit] if self.unit or len(self.name) < 3 else [self.name]
        return next(filter(units.is_time, names), "")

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
    if multiple := _COVERAGE.search(text):
        rest = re.sub(r"\([ ,±]*\)|\[ *\]|, *(?=\))", "", text.replace(multiple[0], "", 1))
        rest = re.sub(r"\([ ,]+", "(", rest).strip(" ,_")
        return replace(parse_header(f"sd {rest}"), coverage=int(multiple[1] or multiple[2]))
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
    if role == "sigma" and not unit and {"rel", "relative"} & set(words):
        unit = "relative"
    if role in ("t", "x") and _POWER.search(name):
        role = ""
    if coordinate and role != "sigma":  # "time = 2 h" heads values at that time, and not times
        role = ""
    return ParsedHeader(name, unit, words, role, coordinate)


def states_one_number(line: str) -> bool:
    return bool(_ONE_NUMBER.fullmatch(line))


def label_as_header(label: str) -> str:
    """A block's label, with "time 0.5" or "Time (h): 2" written as a header would state it."""
    if (match := _ONE_NUMBER.fullmatch(label)) and match[1].lower() != "day":
        return f"{match[1]}={match[3]} {match[4] or match[2] or ''}".strip()
    return label


def label_coordinate(label: str) -> Coordinate | None:
    """The time or the position that a block's label states."""
    found = parse_header(label_as_header(label)).coordinate
    return found if found and found.axis else None


class PairAxis(NamedTuple):
    """The parts of a header such as "Depth 4 h (mm)" or "x2", which is the axis of one series."""

    name: tuple[str, ...]  # what it shares with the axes of the other series
    header: str  # without the label
    label: str


def axis_of_pair(header: str) -> PairAxis | None:
    """The header as the time or the position of one series among several, if it can be that."""
    parsed = parse_header(re.sub(r"(?<=\D)\.\d+$", "", header))  # pandas numbers repeated headers
    words = re.findall(r"[^\W\d_]+|\d+", parsed.name)
    axes = [word for word in words if parse_header(word).role in ("t", "x")]
    if not axes or parsed.role == "sigma" or _POWER.search(parsed.name):
        return None
    axis = max(axes, key=len)
    name = f"{axis} ({parsed.unit})" if parsed.unit else axis
    label = " ".join(word for word in words if word != axis)
    if parsed.coordinate:
        label = f"{label} {parsed.coordinate.number} {parsed.coordinate.unit}".strip()
    # "Time A" is the time of a series, and "Fill time" is another quantity.
    qualifiers = [word.casefold() for word in words if len(word) > 1 and not word.isdigit()]
    is_labelled = any(len(word) == 1 or word.isdigit() for word in words if word != axis)
    same = axis if len(axis) == 1 else axis.casefold()  # T beside t is a temperature
    key = (same,) if is_labelled or not qualifiers else tuple(qualifiers)
    return PairAxis(key, name, label) if parse_header(name).role else None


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
    return "t" if units.is_time(unit) else "x" if units.is_length(unit) else ""


def _split_name_and_unit(text: str) -> tuple[str, str]:
    if inner := re.fullmatch(r"([^()]+?) ?\(([^()=]+)\)(, [^()]+)", text):  # as COMSOL writes it
        return inner[1] + inner[3], inner[2]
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
    if units.is_temperature(unit) and words in (("t",), ("ts",)):
        return ""
    if words in (("p",), ("r",)) and unit and not units.is_length(unit):
        return ""  # a pressure or a resistance
    if "".join(words) in ("timestep", "timeindex") and not unit:
        return "index"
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
