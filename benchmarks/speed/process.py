"""Timing whole processes."""

import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

Command = list[str]
Row = list[object]
ROOT = Path(__file__).resolve().parents[2]

# A child's peak memory starts at its parent's, so a bare interpreter is put in between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
with open(sys.argv[1], "w") as report:
    print(time.perf_counter() - start, peak, usage.ru_utime + usage.ru_stime, file=report)
sys.exit(bool(status))
"""


@dataclass(frozen=True)
class Cost:
    """A process's wall time, peak resident memory and CPU time, and what it `said` on stderr."""

    seconds: float
    megabytes: float
    said: str
    cpu_seconds: float = 0

    def __str__(self) -> str:
        return f"{seconds_text(self.seconds)}, {self.megabytes:,.0f} MB"


def seconds_text(seconds: float) -> str:
    return f"{seconds:.{2 if seconds < 10 else 1 if seconds < 100 else 0}f} s"


def ratio(slower: Cost, faster: Cost) -> str:
    return f"{slower.seconds / faster.seconds:.1f}"


def with_variables(command: Command, **variables: object) -> Command:
    """Return `command` with these environment variables set."""
    return ["env", *(f"{name}={value}" for name, value in variables.items()), *command]


def riccati(*arguments: object) -> Command:
    return [sys.executable, "-m", "riccati_cli", *map(str, arguments)]


def measure(*commands: Command, repeats: int = 1, remove: str | None = None) -> list[Cost]:
    """Return each command's median time and largest peak memory.

    They run in turn, so that they share any drift. Files that match `remove` are deleted before
    each run, so that no command pays for another's.
    """
    runs: list[list[Cost]] = [[] for _ in commands]
    for _ in range(repeats):
        for command, costs in zip(commands, runs, strict=True):
            for stale in Path().glob(remove) if remove else ():
                stale.unlink()
            costs.append(_run(command))
    return [
        Cost(
            statistics.median(cost.seconds for cost in costs),
            max(cost.megabytes for cost in costs),
            costs[-1].said,
            statistics.median(cost.cpu_seconds for cost in costs),
        )
        for costs in runs
    ]


def succeeds(command: Command) -> bool:
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def _run(command: Command) -> Cost:
    launcher = [sys.executable, "-S", "-c", _LAUNCHER, "cost.txt"]
    result = subprocess.run(
        [*launcher, *command], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=False
    )
    if result.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{result.stderr.decode()}")
    seconds, peak, cpu_seconds = map(float, Path("cost.txt").read_text().split())
    return Cost(seconds, peak / 1e6, result.stderr.decode(), cpu_seconds)
