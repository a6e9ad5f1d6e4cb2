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


def resolved(platform, python, *options):
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", *EXTRAS, *options]
    command += ["--python-platform", platform, "--python-version", python]
    command += ["--quiet", "--no-header", "--no-annotate", "--system-certs"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if done.returncode:
        raise LookupError(done.stderr)
    return set(done.stdout.split())


def fault(platform, python):
    """Plain pip takes the newest release even if it must compile it, so that must be a wheel."""
    try:
        from_wheels = resolved(platform, python, "--only-binary", ":all:")
        compiled = resolved(platform, python) - from_wheels
    except LookupError as error:
        return str(error)
    return f"no wheel of {', '.join(sorted(compiled))}" if compiled else ""


if __name__ == "__main__":
    faults = []
    for name, python in product(PLATFORMS, PYTHONS):
        faults.append(fault(PLATFORMS[name], python))
        print(f"{name:13} Python {python}: {faults[-1] or 'wheels alone'}")
    sys.exit(any(faults))
