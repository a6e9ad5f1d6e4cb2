"""Does the package install from wheels alone? Run `python -m tests.platforms`; it needs PyPI."""

import subprocess
import sys
from itertools import product

from tests.paths import ROOT

PLATFORMS = {
    "Linux x86-64": "x86_64-manylinux_2_28",
    "Linux ARM": "aarch64-manylinux_2_28",
    "macOS Intel": "x86_64-apple-darwin",
    "macOS ARM": "aarch64-apple-darwin",
    "Windows x64": "x86_64-pc-windows-msvc",
}
PYTHONS = ("3.11", "3.12")
EXTRAS = ("--extra", "notebooks", "--extra", "cluster")


def resolve(platform, python, *options, given=None):
    command = [sys.executable, "-m", "uv", "pip", "compile", *options]
    command += ["--python-platform", platform, "--python-version", python]
    command += ["--quiet", "--no-header", "--no-annotate", "--system-certs"]
    return subprocess.run(command, cwd=ROOT, input=given, capture_output=True, text=True)


def fault(platform, python):
    """Plain pip takes the newest release even if it must compile it, so that must be a wheel."""
    done = resolve(platform, python, "pyproject.toml", *EXTRAS)
    if not done.returncode:
        done = resolve(platform, python, "-", "--only-binary", ":all:", given=done.stdout)
    return done.stderr if done.returncode else ""


if __name__ == "__main__":
    faults = []
    for name, python in product(PLATFORMS, PYTHONS):
        faults.append(fault(PLATFORMS[name], python))
        print(f"{name:13} Python {python}: {faults[-1] or 'wheels alone'}")
    sys.exit(any(faults))
