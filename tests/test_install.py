"""The package as a user gets it: from a wheel or a git URL, outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.paths import ROOT
from tests.serving import fetch, listening


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
@pytest.mark.slow
def test_both_commands_work_when_installed(origin, tmp_path):
    source, target, pip = tmp_path / "source", tmp_path / "site", (sys.executable, "-m", "pip")
    for folder in ("solver", "app"):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    if origin == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    else:
        author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
        for step in (["init"], ["add", "."], [*author, "commit", "-m", "test"]):
            run("git", *step, cwd=source)
        package = f"git+{source.as_uri()}"
    run(*pip, "install", "--no-deps", "--target", target, package)
    shutil.rmtree(source)
    assert {path.parent.name for path in target.glob("*/py.typed")} == {
        "subdiffusion",
        "subdiffusion_app",
    }
    assert not {"app", "solver"} & {path.name for path in target.iterdir()}

    # The wheel stands for a read-only install: files block each place where numba would write.
    env = {"PYTHONPATH": str(target)}
    if origin == "wheel":
        for folder in {path.parent for path in target.rglob("*.py")}:
            shutil.rmtree(folder / "__pycache__", ignore_errors=True)
            (folder / "__pycache__").touch()
        env.update(XDG_CACHE_HOME=str(package), NUMBA_CACHE_DIR="")
    options = {"cwd": tmp_path, "env": {**os.environ, **env}}
    assert run(
        sys.executable, "-c", "import subdiffusion as sd; print(sd.__file__)", **options
    ).startswith(str(target))
    command = (sys.executable, target / "bin" / "subdiffusion")
    assert run(*command, "paper", **options).count("1.9861e-04 1.9861e-04") == 1
    with listening([*command, "serve"], tmp_path / "log", cwd=tmp_path, env=env) as (address, _):
        assert "<title>subdiffusion</title>" in fetch(address)
    assert "Traceback" not in (tmp_path / "log").read_text()
