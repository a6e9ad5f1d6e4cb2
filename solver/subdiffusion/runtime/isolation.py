"""Runs a file reader in a child process, with limits on its time and memory.

On a damaged file, other packages' readers may loop for ever, ask for all memory, print, or crash.
This file is also the script that the child process runs. Neither it nor the reader's module imports
from `subdiffusion`, so that the child starts quickly.
"""

import faulthandler
import inspect
import json
import os
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

# The limits on the reader's time and memory (in bytes): a base, and more for each byte of input.
SECONDS, SECONDS_PER_BYTE = 5.0, 2e-6
MEMORY, MEMORY_PER_BYTE = 2**31, 100


class ReaderError(ValueError):
    """The reader failed. The message is a clause, for the caller to put after the file's name."""


def run_isolated(reader: Callable[..., Any], *arguments: Any) -> tuple[Any, list[Any]]:
    """Call `reader(start_limits, folder, *arguments)` in a child process, and return its result.

    The reader must return a pair: data that JSON can hold, and a list of arrays. It first calls
    `start_limits(size)` with the number of bytes to be read, and may write into the temporary
    `folder`. Any failure is raised here as a ReaderError.
    """
    paths = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    with tempfile.TemporaryDirectory() as folder:
        job = json.dumps([inspect.getfile(reader), reader.__name__, folder, SECONDS, *arguments])
        process = subprocess.run(
            [sys.executable, "-P", "-X", "utf8", __file__, job],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env={**os.environ, "PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
        )
        if process.returncode:
            timed_out = b"Timeout" in process.stderr
            raise ReaderError("the reader did not come to an end" if timed_out else "it is damaged")
        with np.load(Path(folder, "result.npz"), allow_pickle=False) as result:
            if "reason" in result:
                raise ReaderError(str(result["reason"]))
            arrays = [result[f"arr_{i}"] for i in range(len(result.files) - 1)]
            return json.loads(str(result["plain"])), arrays


def _main(file: str, function: str, folder: str, seconds: float, *arguments: Any) -> None:
    """In the child process, run the reader and save its result, or why it failed, in `folder`."""

    def start_limits(size: int) -> None:
        faulthandler.dump_traceback_later(seconds + SECONDS_PER_BYTE * size, exit=True)
        if sys.platform == "linux":  # elsewhere the limit is missing, or is not enforced
            import resource

            wanted = MEMORY + MEMORY_PER_BYTE * size
            hard_limit = resource.getrlimit(resource.RLIMIT_AS)[1]  # negative if there is none
            soft_limit = wanted if hard_limit < 0 else min(wanted, hard_limit)
            resource.setrlimit(resource.RLIMIT_AS, (soft_limit, hard_limit))

    result = Path(folder, "result.npz")
    try:
        plain, arrays = runpy.run_path(file)[function](start_limits, Path(folder), *arguments)
        np.savez(result, *arrays, plain=json.dumps(plain))
    except ModuleNotFoundError as error:
        np.savez(result, reason=f"this format needs the package {error.name}; install it with pip")
    except (Exception, SystemExit) as error:  # each reader fails in its own way
        np.savez(result, reason=str(error)[:200] or "it is not in that format")


if __name__ == "__main__":
    _main(*json.loads(sys.argv[1]))
