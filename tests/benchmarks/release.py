"""Runs code on an earlier release, which git supplies, so that one run can compare the two."""

import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
RELEASE = "468dc49"


@cache
def _checkout():
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.check_output(["git", "archive", RELEASE, "solver"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive, check=True)
    return folder


def measured(module, function, *arguments, release=False):
    """The result of a function of a benchmark, called in a new process."""
    solver = Path(_checkout().name if release else ROOT) / "solver"
    code = f"import json, {module} as m; print(json.dumps(m.{function}(*{arguments!r})))"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(solver), str(ROOT)])}
    command = [sys.executable, "-W", "ignore", "-c", code]
    return json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])
