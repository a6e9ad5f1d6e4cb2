import platform
import subprocess
import sys
from importlib.metadata import version

PARTS = (
    *("studies", "march", "tolerance", "terms", "memory", "fitting", "repaint", "classroom"),
    *("plane", "rival", "checking", "intervals", "comparing", "reading", "opening"),
)

print(
    f"Python {platform.python_version()},",
    *(f"{name} {version(name)}," for name in ("numba", "panel")),
    platform.machine(),
)
failed = False
for part in sys.argv[1:] or PARTS:
    print(f"\n== {part}", flush=True)
    # A process each, so that no part inherits another's memory.
    failed |= (
        subprocess.run([sys.executable, "-u", "-m", f"tests.benchmarks.{part}"]).returncode != 0
    )
sys.exit(failed)
