import json

from tests.paths import ROOT

RELEASES = sorted((ROOT / "tests" / "data").glob("release_*"))


def recorded(name):
    """(folder, key, value) for each entry of each release's record of that name."""
    return [
        (folder, key, value)
        for folder in RELEASES
        for key, value in json.loads((folder / f"{name}.json").read_text(encoding="utf-8")).items()
    ]
