"""Runs a reader of files in a process of its own, with limits on its time and memory.

On a damaged file, other packages' readers may loop for ever, ask for all memory, print, or crash.
This file is that process's script. It and the reader's module import nothing of ours, so that the
process starts quickly.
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

SECONDS, SECONDS_PER_BYTE = 5.0, 2e-6
MEMORY, MEMORY_PER_BYTE = 2**31, 100


def isolated(reader: Callable[..., Any], *arguments: Any) -> tuple[Any, list[Any]]:
    """The plain data and the list of arrays that `reader(allow, folder, *arguments)` returns.

    The reader starts its limits with `allow(bytes to read)`, and may write into `folder`. Whatever
    goes wrong is raised as a ValueError with the reason.
    """
    paths = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    with tempfile.TemporaryDirectory() as folder:
        job = json.dumps([inspect.getfile(reader), reader.__name__, folder, SECONDS, *arguments])
        done = subprocess.run(
            [sys.executable, "-P", "-X", "utf8", __file__, job],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env={**os.environ, "PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
        )
        if done.returncode:
            late = b"Timeout" in done.stderr
            raise ValueError("the reader did not come to an end" if late else "it is damaged")
        with np.load(Path(folder, "result.npz"), allow_pickle=False) as result:
            if "reason" in result:
                raise ValueError(str(result["reason"]))
            arrays = [result[f"arr_{i}"] for i in range(len(result.files) - 1)]
            return json.loads(str(result["plain"])), arrays


def _main(file: str, function: str, folder: str, seconds: float, *arguments: Any) -> None:
    def allow(size: int) -> None:
        faulthandler.dump_traceback_later(seconds + SECONDS_PER_BYTE * size, exit=True)
        if sys.platform == "linux":  # elsewhere the limit is missing, or is not kept
            import resource

            wanted, most = (
                MEMORY + MEMORY_PER_BYTE * size,
                resource.getrlimit(resource.RLIMIT_AS)[1],
            )
            resource.setrlimit(
                resource.RLIMIT_AS, (wanted if most < 0 else min(wanted, most), most)
            )

    result = Path(folder, "result.npz")
    try:
        plain, arrays = runpy.run_path(file)[function](allow, Path(folder), *arguments)
        np.savez(result, *arrays, plain=json.dumps(plain))
    except ModuleNotFoundError as error:
        np.savez(result, reason=f"this format needs the package {error.name}; install it with pip")
    except (Exception, SystemExit) as error:  # each reader fails in its own way
        np.savez(result, reason=str(error)[:200] or "it is not in that format")


if __name__ == "__main__":
    _main(*json.loads(sys.argv[1]))
