"""Reads a measured series that is typed or pasted as pairs of a time and a value."""

import re
from contextlib import suppress

from subdiffusion import FormulaError
from subdiffusion.errors import InputError
from subdiffusion.formula import parse
from subdiffusion_app.settings.parameters import format_number
from subdiffusion_app.settings.typed import MAX_LENGTH

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
EXAMPLE = "Give pairs of a time and a value, as in (0, 1), (0.5, 2), or paste two columns."


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,;()\[\]]+", text.replace("−", "-"))


def is_series(text: str) -> bool:
    """Whether the text is a list that ends in numbers, and cannot be read as a formula."""
    words = _words(text)
    # Three numbers in a row end a formula only within the brackets of a function, as in max().
    if len(words) < 3 or not all(map(NUMBER.fullmatch, words[-3:])):
        return False
    if text.rstrip().endswith(")") and not all(map(NUMBER.fullmatch, words)):
        return False
    try:
        parse(text, (), alpha=1.0)
    except FormulaError:
        return all(map(NUMBER.fullmatch, words)) or len(words) > 5
    return False


def read(text: str) -> tuple[list[float], list[float]]:
    """The times and the values. Two lists in brackets, as the library takes them, serve too."""
    if len(text) > MAX_LENGTH:
        cause = f"A series may have {MAX_LENGTH} characters, not {len(text)}."
        raise InputError(cause, "Thin it out, or use the library.", code="text-too-long")
    if word := next((word for word in _words(text) if not NUMBER.fullmatch(word)), None):
        cause = f"A series holds only numbers, not {word[:40]!r}."
        raise InputError(cause, "Leave out any header.", code="invalid-series")
    if re.search(r"\d,\d", text) and re.search(r"\t|\d;\d.*\s", text):
        cause = "A comma between digits is ambiguous in this series."
        raise InputError(cause, "Write decimals with a point.", code="ambiguous-comma")
    numbers = list(map(float, _words(text)))
    # A text field turns the line breaks of pasted rows into spaces, and keeps the tabs.
    rows = re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)
    if len(rows) < 2 and "\t" in text:
        rows = [row for row in text.split(" ") if row.strip()]
    elif len(rows) < 2:
        rows = text.split() if re.search(r"\d[,;][-\d.]", text) and "; " not in text else []
    sizes = {len(_words(row)) for row in rows} if len(rows) > 1 else set()
    if len(rows) == 2 and len(sizes) == 1 and sizes != {2} and re.search(r"[(\[]", text):
        return numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]
    if sizes - {2} or len(numbers) % 2:
        raise InputError("This series does not consist of pairs.", EXAMPLE, code="invalid-series")
    return numbers[::2], numbers[1::2]


def tidied(text: str) -> str:
    """A series as pairs in brackets, which have no semicolon. Other text is only stripped."""
    with suppress(InputError):
        if is_series(text):
            pairs = zip(*read(text), strict=True)
            tidy = ", ".join(f"({format_number(t)}, {format_number(value)})" for t, value in pairs)
            return tidy if len(tidy) <= MAX_LENGTH else re.sub("[(),]", "", tidy)
    return text.strip()
