"""The exact scan on one and two Dask workers on loopback."""

import math
import time
from collections.abc import Iterator

import numpy as np
import psutil

from benchmarks.speed import data
from benchmarks.speed.process import Row, seconds_text
from benchmarks.speed.scanning import scan
from riccati_cli.core.progress import Reporter
from riccati_cli.search.cluster import open_runner
from riccati_cli.search.compiled import load_kernel
from riccati_cli.search.pairs import Pairs
from riccati_cli.search.scan import Exhaustive, Scanner

_ROWS, _RANK = 400_000, 29


def speed_up(scale: float) -> Iterator[Row]:
    """One scan here and on each cluster."""
    from distributed import Client, LocalCluster

    n = data.scaled(_ROWS, scale)
    rows, cutoff = data.directions(n, _RANK)
    load_kernel()
    speeds = ["10⁹ pairs a second", "Times one worker"]
    yield [f"Exact scan at rank {_RANK}", "Variables", "Time", *speeds, "Sent"]

    def timed(scheduler: str | None) -> tuple[Pairs, float, int]:
        with open_runner(scheduler, Reporter()) as runner:
            before, start = _loopback_bytes(), time.perf_counter()
            pairs = scan(rows, cutoff, Scanner(Exhaustive(), runner))
            seconds, sent = time.perf_counter() - start, _loopback_bytes() - before
        return pairs.ranked(), seconds, sent

    local, local_seconds, _ = timed(None)
    runs = []
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        for n_workers in (1, 2):
            cluster.scale(n_workers)
            client.wait_for_workers(n_workers)
            # A worker starts Numba once in its life, so that is no part of a scan's time.
            client.run(_start_kernel)
            pairs, seconds, sent = timed(cluster.scheduler_address)
            if not (
                np.array_equal(pairs.keys, local.keys)
                and np.array_equal(pairs.weights, local.weights)
            ):
                raise RuntimeError("The cluster's pairs differ from the local scan's.")
            runs.append((seconds, sent))

    def row(name: str, n_rows: int, seconds: float, sent: str) -> Row:
        rate = math.comb(n_rows, 2) / seconds
        gain = rate * runs[0][0] / math.comb(n, 2)
        return [
            name,
            f"{n_rows:,}",
            seconds_text(seconds),
            f"{rate / 1e9:.1f}",
            f"{gain:.2f}",
            sent,
        ]

    yield row("No cluster, all cores", n, local_seconds, "")
    for name, (seconds, sent) in zip(("One worker", "Two workers"), runs, strict=True):
        yield row(name, n, seconds, f"{sent / 1e6:,.0f} MB")


def _start_kernel() -> None:
    load_kernel()


def _loopback_bytes() -> int:
    """Return the bytes that all processes have sent over the loopback interface."""
    interfaces = psutil.net_io_counters(pernic=True)
    return sum(interfaces[name].bytes_sent for name in ("lo", "lo0") if name in interfaces)
