"""The usual memories by name. The setting `memory` holds only the Laplace symbol, as a formula."""

import re
from collections.abc import Collection
from itertools import count
from typing import NamedTuple

from subdiffusion.problem.memory import CAPUTO


class NamedMemory(NamedTuple):
    """A `symbol` with its parameters in braces, their first `values`, and what it stands for."""

    symbol: str
    values: dict[str, float]
    meaning: str


NAMED = {
    "One order": NamedMemory(CAPUTO, {}, "Caputo's derivative of the order α."),
    "Two orders": NamedMemory(
        "s^α + {b} s^{β}", {"b": 1, "β": 0.3}, "The higher order rules early, the lower late."
    ),
    "Mobile–immobile": NamedMemory(
        "s + {b} s^α", {"b": 1}, "Rests with a power law; u is the mobile part."
    ),
    "Traps": NamedMemory(
        "s + {b} {k} s/(s + {k})", {"b": 10, "k": 1}, "Capacity and rate of release; u is mobile."
    ),
    "Tempered": NamedMemory(
        "(s + {λ})^α - {λ}^α", {"λ": 1}, "The order α at first, and ordinary at length."
    ),
    "Distributed order": NamedMemory("(s - 1)/log(s)", {}, "All orders from 0 to 1, equally."),
}


def name_of(symbol: str) -> str | None:
    """The name of the memory that has this symbol, whatever its parameters are called."""
    for name, memory in NAMED.items():
        pattern = re.escape(memory.symbol)
        for key in memory.values:
            slot = re.escape(f"{{{key}}}")
            pattern = pattern.replace(slot, rf"(?P<{key}>(?!s\b)[\w.]+)", 1)
            pattern = pattern.replace(slot, f"(?P={key})")
        if re.fullmatch(pattern, symbol.strip() or CAPUTO):
            return name
    return None


def instance(name: str, taken: Collection[str]) -> tuple[str, dict[str, float]]:
    """The symbol and the parameters of a named memory. A name that is `taken` gets a number."""
    memory = NAMED[name]
    names = {
        key: next(new for i in count(1) if (new := f"{key}{i}" if i > 1 else key) not in taken)
        for key in memory.values
    }
    return memory.symbol.format(**names), {names[key]: v for key, v in memory.values.items()}


def is_order(parameter: str, symbol: str) -> bool:
    """Whether the parameter is an exponent of s, and so lies between 0 and 1."""
    return bool(re.search(rf"\bs\s*(\^|\*\*)\s*{re.escape(parameter)}(?!\w)", symbol))
