"""Timing whole processes."""

import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

Command = list[str]

# A child's peak memory starts at its parent's, so a bare interpreter is put in between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
with open(sys.argv[1], "w") as report:
    print(time.perf_counter() - start, peak, file=report)
sys.exit(bool(status))
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    said: str

    def __str__(self) -> str:
        digits = 2 if self.seconds < 10 else 0
        return f"{self.seconds:.{digits}f} s, {self.megabytes:,.0f} MB"


def riccati(*arguments: object) -> Command:
    return [sys.executable, "-m", "riccati_cli", *map(str, arguments)]


def measure(*commands: Command, repeats: int = 1, remove: str | None = None) -> list[Cost]:
    """The median time and largest peak memory of each, run in turn so that they share any drift.

    Files that match `remove` are deleted before each run, so no command pays for another's.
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
    seconds, peak = map(float, Path("cost.txt").read_text().split())
    return Cost(seconds, peak / 1e6, result.stderr.decode())
