"""python -m benchmarks.speed [SECTION ...]: print each section's table as Markdown."""

import argparse
import contextlib
import platform
from pathlib import Path

import psutil

from benchmarks.speed import comparison, fitting, searching
from riccati_cli.core.parallel import thread_count

SECTIONS = {
    "headline": fitting.headline,
    "model": fitting.using_a_model,
    "growth": fitting.growth,
    "scan": searching.scan_rate,
    "peers": comparison.dense_peers,
    "recall": searching.recall,
    "paper": comparison.paper_shapes,
    "largest": searching.largest_network,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"Of {', '.join(SECTIONS)}. Default: all.")
    parser.add_argument("--folder", type=Path, default=Path("build/bench"), help="Needs 12 GB.")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    memory = psutil.virtual_memory().total / 2**30
    print(f"{platform.platform()}, {thread_count()} CPUs, {memory:.0f} GiB")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(arguments.folder):
        for section in arguments.sections or SECTIONS:
            print(f"\n## {section}\n")
            for number, row in enumerate(SECTIONS[section]()):
                print("|", " | ".join(map(str, row)), "|", flush=True)
                if not number:
                    print("|" + "---|" * len(row))
        if comparison.points:
            comparison.plot(Path("speed.png"))


main()
