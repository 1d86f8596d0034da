"""The modules of a model, or of the consensus of several."""

from functools import cache, partial

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, row_blocks, unit_rows
from riccati_cli.core.choices import Measure, Sign
from riccati_cli.core.parallel import parallel_each
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.modules.eigengenes import eigengene
from riccati_cli.modules.options import ModuleOptions
from riccati_cli.modules.pooled import pooled_profiles, pooled_samples, pooled_test
from riccati_cli.modules.result import Modules
from riccati_cli.modules.seed_and_grow import seed_and_grow
from riccati_cli.modules.seeds import SEED_GENES
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.edges import ModelGenes
from riccati_cli.network.fdr import PairTest
from riccati_cli.network.null import RandomisedGenes, kurtosis_strata
from riccati_cli.network.options import Cutoffs
from riccati_cli.network.sources import Genes
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.runner import Runner

# In standard errors: a member's correlation with its eigengene must be positive at the 5% level.
_ONE_SIDED_Z = 1.645


def find_modules(
    genes: Genes, options: ModuleOptions, runner: Runner, reporter: Reporter
) -> Modules:
    """Return the modules that `riccati modules` lists, and tell `reporter` what was found."""
    if isinstance(genes, Consensus):
        test, samples = pooled_test(genes, options.seed, reporter), pooled_samples(genes)
        read_profiles = cache(partial(pooled_profiles, genes))
    else:
        test, samples = _test(genes, options.seed), genes.model.solution.samples
        read_profiles = cache(partial(_profiles, genes))
    nodes, rows = genes.nodes, test.tested.rows
    found = seed_and_grow(test, read_profiles, options, runner, reporter)

    profiles = read_profiles()
    signed = [(_members(each.rows, nodes.codes, profiles), each.q_value) for each in found]
    kept = [(members, q_value) for members, q_value in signed if len(members) >= SEED_GENES]
    modules = Modules.of(kept, nodes, rows, samples, profiles)
    _report(modules, options.fdr, str(genes.level), reporter)
    return modules


def _test(genes: ModelGenes, seed: int) -> PairTest:
    """Return the positive pairs of a model's genes, and the null of its edges."""
    vectors, rows = genes.vectors, genes.rows
    scores = vectors.genes.scores(Measure.SCALED)
    pairs = PairSet(scores, genes.groups, rows, len(rows), Sign.POSITIVE)
    null = RandomisedGenes(genes.model, vectors, Measure.SCALED, seed)
    return PairTest(pairs, pairs, kurtosis_strata(vectors.data, vectors.shape), null)


def _members(rows: Indices, codes: Indices, profiles: Floats) -> Indices:
    """Return the first of `rows` for each gene, less any that do not follow their eigengene.

    Such a gene is like the others only once the series' main factors are discounted.
    """
    least = _ONE_SIDED_Z / np.sqrt(profiles.shape[1])
    rows = rows[np.unique(codes[rows], return_index=True)[1]]
    while len(rows) >= SEED_GENES:
        if (agrees := profiles[rows] @ eigengene(profiles[rows])[0] >= least).all():
            break
        rows = rows[agrees]
    return rows


def _report(modules: Modules, fdr: float, noun: str, reporter: Reporter) -> None:
    """Say how many modules there are, or why there may be none."""
    n_failing = sum(each.q_value > Cutoffs.fdr for each in modules.modules)
    found = f"{counted(len(modules), 'module')}, with {np.count_nonzero(modules.primary):,} of "
    found += counted(len(modules.background), noun)
    if len(modules) and fdr < 1:
        reporter.note(f"Found {found}, at an FDR of {fdr:g}.")
    elif len(modules):
        caution = f" Chance could have made the {n_failing:,} with q above {Cutoffs.fdr:g}, so "
        caution += "take those as description only."
        reporter.note(f"Found {found}.{caution if n_failing else ''}")
    elif fdr < 1 and len(modules.background) >= SEED_GENES:
        reporter.note(
            f"No module passes an FDR of {fdr:g}: in {counted(len(modules.samples), 'sample')}, "
            f"unrelated {noun}s form groups as tight as any here. The series may be too small. "
            "--fdr 1 lists the modules anyway, as description."
        )
    else:
        reporter.note(f"There is no module, since one takes {SEED_GENES} {noun}s that are alike.")


def _profiles(genes: ModelGenes) -> Floats:
    """Return the fitted values (N, T) as unit rows: not clipped, as the genes' vectors are."""
    if genes.regions is not None:
        return unit_rows(genes.regions.values)
    model = genes.model
    to_samples = (model.solution.pc_scores * np.sqrt(model.solution.spectrum)).T
    profiles = np.empty(genes.vectors.shape, np.float32)

    def fill(rows: slice) -> None:
        profiles[rows] = unit_rows(model.factor[rows] @ to_samples)

    parallel_each(fill, row_blocks(profiles.shape))
    return profiles
