"""python -m benchmarks.speed [SECTION ...]: print each section's table as Markdown."""

import argparse
import contextlib
import os
import platform
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

from benchmarks.speed import cluster, comparison, fitting, scanning, searching
from benchmarks.speed.process import ROOT
from riccati_cli.core.parallel import thread_count

# Each takes the scale and yields a table's rows. It makes its inputs before it yields the header.
SECTIONS = {
    "edges": searching.default_edges,
    "compile": searching.first_run,
    "scan": scanning.scan_rates,
    "cluster": cluster.speed_up,
    "fetch": fitting.fetching,
    "pseudobulk": fitting.summing_cells,
    "fit": fitting.paper_shapes,
    "commands": fitting.other_commands,
    "peers": comparison.dense_peers,
    "samples": comparison.many_samples,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"Of {', '.join(SECTIONS)}. Default: all.")
    parser.add_argument("--folder", type=Path, default=ROOT / "build/bench", help="Needs 6 GB.")
    parser.add_argument("--prepare", action="store_true", help="Make the inputs, and time nothing.")
    parser.add_argument("--scale", type=float, default=1, help="Use this share of the variables.")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    if not 0 < arguments.scale <= 1:
        parser.error("--scale must be above 0, and at most 1")
    # Timed processes run in the folder, and must still import this checkout.
    os.environ["PYTHONPATH"] = str(ROOT)
    _choose_blas_kernels()
    print(_machine(), flush=True)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(arguments.folder):
        for section in arguments.sections or SECTIONS:
            # Starting a Dask worker limits this process's later children to one thread.
            with mock.patch.dict(os.environ):
                _print_section(section, arguments.scale, arguments.prepare)


def _print_section(section: str, scale: float, only_prepare: bool) -> None:
    start, rows = time.perf_counter(), SECTIONS[section](scale)
    header = next(rows)
    if not only_prepare:
        print(f"\n## {section}\n\n{_line(header)}\n|{'---|' * len(header)}")
        for row in rows:
            print(_line(row), flush=True)
    print(f"\n({section} took {time.perf_counter() - start:.0f} s)", file=sys.stderr)


def _line(row: list[object]) -> str:
    return f"| {' | '.join(map(str, row))} |"


def _choose_blas_kernels() -> None:
    """Name OpenBLAS's best kernels, for it falls back on slow ones if the processor is newer."""
    features = _processor()[1]
    for feature, kernels in (("avx512vl", "SkylakeX"), ("avx2", "Haswell")):
        if features.get(feature):
            os.environ.setdefault("OPENBLAS_CORETYPE", kernels)


def _processor() -> tuple[str, dict[str, bool]]:
    """Return its name and features. llvmlite knows them, but is installed only on x86."""
    try:
        from llvmlite import binding
    except ImportError:
        return platform.machine(), {}
    return binding.get_host_cpu_name(), binding.get_host_cpu_features()


def _machine() -> str:
    name, features = _processor()
    vnni = "with" if features.get("avx512vnni") else "without"
    return (
        f"The machine has {thread_count()} cores ({name}, {vnni} AVX-512 VNNI) and "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, and runs {platform.system()}, Python "
        f"{platform.python_version()} and NumPy {np.__version__}, with OpenBLAS's "
        f"{os.environ.get('OPENBLAS_CORETYPE', 'default')} kernels."
    )


# Dask's workers import this module again as they start.
if __name__ == "__main__":
    main()
