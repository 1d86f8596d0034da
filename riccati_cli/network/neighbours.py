"""Mutual nearest neighbours: the pairs most likely to be real, with few from any one module."""

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask
from riccati_cli.core.progress import Reporter
from riccati_cli.core.reweighting import Reweighting, learn_reweighting
from riccati_cli.network.subsamples import Subsamples
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.pairs import Pairs
from riccati_cli.search.scan import LOCAL_EXACT
from riccati_cli.search.scores import CosineScores

NEAREST = 3
# Beyond this many variables a sample of them is enough, so the cost stops growing.
MOST_VARIABLES = 30_000
# Nearly all mutual neighbours are among this many of the strongest pairs, for each variable.
_PAIRS_A_VARIABLE = 10


def reweighting_from_neighbours(units: Floats, reporter: Reporter) -> Reweighting | None:
    """Two probes of one gene count as a pair here, since they are the best evidence."""
    cosines = CosineScores(units, np.ones((len(units), 1)))
    everything = PairSet.all_pairs(cosines, RowGroups.singletons(len(units)))
    # The seed is fixed: scores are a property of the model, whatever --seed is.
    searched = everything.sample(MOST_VARIABLES * (MOST_VARIABLES - 1) / 2, seed=0)
    # Starting from the likely floor makes the scan three times quicker.
    one_stratum = np.zeros(len(units), np.int8)
    window = Subsamples.of(searched, one_stratum, seed=0).window(_PAIRS_A_VARIABLE * len(searched))
    with reporter.task("Finding neighbours", 1) as advance:
        strongest = LOCAL_EXACT.collect(searched, window, advance).pairs().ranked()
    pairs, rows = strongest[are_mutual(strongest)], searched.rows
    first, second = (np.searchsorted(rows, end) for end in (pairs.first, pairs.second))
    return learn_reweighting(units if searched is everything else units[rows], first, second)


def are_mutual(ranked: Pairs) -> Mask:
    """Whether each pair is among the NEAREST strongest of both its variables."""
    ends: Indices = np.column_stack([ranked.first, ranked.second]).ravel()
    order = np.argsort(ends, kind="stable")
    places = np.empty(len(ends), np.int64)
    places[order] = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    return np.asarray((places < NEAREST).reshape(-1, 2).all(axis=1))
