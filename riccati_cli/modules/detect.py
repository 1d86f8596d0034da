"""The modules of a model."""

import numpy as np

from riccati_cli.core.arrays import Floats, row_blocks, unit_rows
from riccati_cli.core.choices import Measure, Sign
from riccati_cli.core.parallel import parallel_each
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.modules.growth import seed_and_grow
from riccati_cli.modules.options import ModuleOptions
from riccati_cli.modules.result import Modules
from riccati_cli.network.edges import ModelGenes, model_genes
from riccati_cli.network.fdr import PairTest
from riccati_cli.network.null import RandomisedGenes, kurtosis_strata
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.runner import Runner
from riccati_cli.store.model import Model


def find_modules(
    model: Model,
    options: ModuleOptions,
    runner: Runner,
    reporter: Reporter,
    genes: ModelGenes | None = None,
) -> Modules:
    """Return the modules that `riccati modules` lists, and tell `reporter` what was found.

    A caller that has the network of the same options saves time by passing its `genes`.
    """
    genes = genes or model_genes(model, options.for_edges, reporter)
    nodes, vectors, rows = genes.nodes, genes.vectors, genes.rows
    scores = vectors.genes.scores(Measure.SCALED)
    pair_set = PairSet(scores, genes.groups, rows, len(rows), Sign.POSITIVE)
    null = RandomisedGenes(model, vectors, Measure.SCALED, options.seed)
    test = PairTest(pair_set, pair_set, kurtosis_strata(vectors.data, vectors.shape), null)
    found = [
        (members[np.unique(nodes.codes[members], return_index=True)[1]], q_value)
        for members, q_value in seed_and_grow(test, options, runner, reporter)
    ]
    modules = Modules.of(found, nodes, rows, model.solution.samples, _profiles(model, genes))
    reporter.note(f"Found {counted(len(modules), 'module')}.")
    return modules


def _profiles(model: Model, genes: ModelGenes) -> Floats:
    """Return the fitted values (N, T) as unit rows: not clipped, as the genes' vectors are."""
    if genes.regions is not None:
        return unit_rows(genes.regions.values)
    to_samples = (model.solution.sample_axes * np.sqrt(model.solution.spectrum)).T
    profiles = np.empty(genes.vectors.shape, np.float32)

    def fill(rows: slice) -> None:
        profiles[rows] = unit_rows(model.factor[rows] @ to_samples)

    parallel_each(fill, row_blocks(profiles.shape))
    return profiles
