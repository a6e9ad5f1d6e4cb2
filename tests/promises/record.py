"""Write down what a release promises: `python -m tests.promises.record FOLDER`, on that release."""

import json
import sys
from pathlib import Path

import subdiffusion as sd
from tests.promises import dashboard, library


def write(path, entries):
    lines = (json.dumps({key: value}, ensure_ascii=False)[1:-1] for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def record(folder):
    folder.mkdir()  # a record is never written over
    write(folder / "library.json", library.interface())
    write(folder / "dashboard.json", dashboard.interface())
    write(folder / "commands.json", dashboard.commands())
    solutions = library.solutions()
    for name, solution in solutions.items():
        solution.save(folder / f"{name}.npz")
    loaded = {name: library.described(sd.load(folder / f"{name}.npz")) for name in solutions}
    write(folder / "files.json", loaded)
    write(folder / "numbers.json", {link: dashboard.numbers(link) for link in dashboard.LINKS})
    write(folder / "links.json", {link: dashboard.settings(link) for link in dashboard.links()})


if __name__ == "__main__":
    record(Path(sys.argv[1]))
