"""riccati with one part of its null or its scores switched off, to show what that part is for."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from unittest import mock

from . import catalogue
from .designs import Design, Pair, Rng, Simulation
from .product import find_edges

Patch = Callable[[], AbstractContextManager[object]]


def _set(name: str, value: object) -> Patch:
    return lambda: mock.patch(f"riccati_cli.network.{name}", value)


def _without_null(kind: str) -> Patch:
    def kinds(null: object) -> list[str]:
        return [each for each in null._randomisers if each != kind]  # type: ignore[attr-defined]

    return _set("null.RandomisedGenes.kinds", property(kinds))


# Each part, how it is switched off, and the design that needs it.
PARTS: dict[str, tuple[Patch, str]] = {
    "permuted samples": (_without_null("permuted samples"), "Pairs at ±0.95, log-normal"),
    "replicates kept together": (
        _set("null.find_replicates", lambda scores: scores[:, 0].argsort()),
        "Triplicates, N = 3T",
    ),
    "flipped samples": (_without_null("flipped samples"), "Uneven variance"),
    "flipped components": (_without_null("flipped components"), "Time course"),
    "modules permuted, not flipped": (
        _set("null._UNUSUAL_SCORE", math.inf),
        "Five modules of 60 genes",
    ),
    "permuted within batches": (
        _without_null("permuted within batches"),
        "Independent rare counts, --adjust batch",
    ),
    "strata": (_set("null._HEAVY_TAILED", (math.inf, math.inf)), "Half rare counts"),
    "clipping": (_set("vectors.CLIP", math.inf), "Pairs at ±0.5, Student's t, 3 degrees"),
    "reweighting": (
        _set("vectors._VARIABLES_TO_REWEIGHT", math.inf),
        "Pairs in 28 samples, 1 × the deviation",
    ),
}


def ablation_rows() -> Iterator[tuple[str, Simulation]]:
    """Yield each part's name, with a design that tells `find_without` to leave it out."""
    for part, (_, design) in PARTS.items():
        yield (
            f"{part}: {design}",
            partial(_marked, (catalogue.PLANTED | catalogue.NO_EDGE)[design], part),
        )


def find_without(design: Design, seed: int) -> set[Pair]:
    """Return the edges that riccati finds without the part that the design names."""
    with PARTS[design.without][0]():
        return find_edges(design, seed)


def _marked(simulate: Simulation, part: str, rng: Rng) -> Design:
    return replace(simulate(rng), without=part)
