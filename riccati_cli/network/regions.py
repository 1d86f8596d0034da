"""Regions of the genome as nodes, for platforms that have positions and no genes.

In DNA copy number, neighbouring probes rise and fall together, so their pairs would fill any list.
The mean of a megabase's probes is far less noisy than one probe, and pairs of distant regions show
which changes occur together.
"""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.choices import Level
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.network.nodes import mean_values
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.model import Model

_MEGABASE = 1_000_000


@dataclass(frozen=True, eq=False)
class Regions:
    """A model's data by megabase, in the order of the chromosomes' names and then of position.

    `variables` are named like chr8:128Mb, and `chromosomes` numbers the chromosome of each.
    `values` (n_regions, T) are the means of their probes, centred and adjusted as in the fit.
    """

    variables: Variables
    chromosomes: Indices
    values: Floats


def resolve_level(level: Level, variables: Variables) -> Level:
    """Return `level`, but region for gene if the variables have positions and no genes."""
    has_only_positions = variables.positions is not None and not variables.symbols.filled().any()
    return Level.REGION if level == Level.GENE and has_only_positions else level


def average_regions(model: Model, reporter: Reporter) -> Regions:
    """Return the mean of each megabase's probes, from one pass over the model's factor."""
    positions = model.variables.positions
    if positions is None or not (placed := positions.chromosomes.filled()).any():
        raise InputError(
            "--level region needs each probe's chromosome and position, and this model has none. "
            "`riccati fetch --annotation` reads them from a platform's table."
        )
    names, chromosome = np.unique(positions.chromosomes.encoded[placed], return_inverse=True)
    megabase = positions.bases[placed].astype(np.int64) // _MEGABASE
    keys, region = np.unique(chromosome << 32 | megabase, return_inverse=True)
    regions = np.full(model.n_variables, -1)
    regions[placed] = region
    values = mean_values(model, regions, np.ones(model.n_variables))

    unplaced = int((~placed).sum())
    reporter.note(
        f"Averaged {counted(len(region), 'probe')} in {counted(len(keys), 'region')} of one "
        f"megabase{f', leaving out {unplaced:,} with no position' if unplaced else ''}. "
        "--level probe keeps the probes."
    )
    places = zip(Labels(names[keys >> 32]).tolist(), (keys & 0xFFFFFFFF).tolist(), strict=True)
    ids = Labels.of(f"{name}:{start}Mb" for name, start in places)
    return Regions(Variables(ids, Labels.blank(len(ids))), keys >> 32, values)
