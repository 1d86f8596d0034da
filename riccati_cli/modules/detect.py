"""The modules of a consensus of one or more series: the tight and the broad, less repeats."""

from functools import cache, partial

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, unit_rows
from riccati_cli.core.choices import Measure, Sign
from riccati_cli.core.parallel import single_threaded_blas
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.modules.broad import broad_modules
from riccati_cli.modules.eigengenes import eigengene
from riccati_cli.modules.result import Modules, node_profiles
from riccati_cli.modules.tight import SEED_GENES, FoundModule, distinct, tight_modules
from riccati_cli.network.consensus import Consensus, RandomisedSeries
from riccati_cli.network.fdr import PairTest
from riccati_cli.network.options import DEFAULTS, NetworkOptions
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.runner import Runner

# Modules are judged by plain cosines, which chance spreads wider among genes that few series
# measure. A gene takes part if the series that measure it have this share of the weight.
_LEAST_COVERAGE = 0.5
# In standard errors: a member's correlation with its eigengene must be positive at the 5% level.
_ONE_SIDED_Z = 1.645
# Two modules are one if their mean profiles have this correlation, and they share this much of the
# smaller. No trait could tell such modules apart.
_SAME_PROFILE, _SHARED_ROWS = 0.95, 0.5


def find_modules(
    consensus: Consensus, options: NetworkOptions, runner: Runner, reporter: Reporter
) -> Modules:
    """Return the modules that `riccati modules` lists, and tell `reporter` what was found."""
    rows = consensus.rows
    rows = rows[consensus.measured[rows] @ consensus.weights >= _LEAST_COVERAGE - 1e-6]
    if len(rows) < len(consensus.rows):
        reporter.note(
            f"Modules are sought among {len(rows):,} genes: those measured in enough series to "
            "have half of the weight."
        )
    pairs = PairSet(consensus.scores(), consensus.groups, rows, len(rows), Sign.POSITIVE)
    null = RandomisedSeries(consensus, Measure.SCALED, options.seed)
    test, read_profiles = (
        PairTest(pairs, pairs, consensus.strata, null),
        cache(partial(node_profiles, consensus)),
    )
    found = tight_modules(test, read_profiles, options, runner, reporter)
    profiles = read_profiles()
    with reporter.task("Seeking broad modules", 1) as advance, single_threaded_blas():
        found += broad_modules(pairs, profiles, options, advance)
    passing = [module for module in found if module.q_value <= options.fdr]
    found = _without_repeats(passing, profiles, options.resolution)

    signed = [(_members(each.rows, profiles), each.q_value) for each in found]
    kept = [(members, q_value) for members, q_value in signed if len(members) >= SEED_GENES]
    modules = Modules.of(kept, consensus.nodes, rows, consensus.samples, profiles)
    _report(modules, options.fdr, str(consensus.level), reporter)
    return modules


def _without_repeats(
    found: list[FoundModule], profiles: Floats, resolution: float
) -> list[FoundModule]:
    """Join each module to the likest earlier one that it repeats, with the lower q-value.

    It repeats one if their mean profiles are nearly equal, and most of the smaller is in the other.
    Those that fail the usual FDR come last, and change none that passes.
    """
    kept: list[FoundModule] = []
    centres = np.empty((len(found), profiles.shape[1]))
    for module in sorted(found, key=lambda each: each.q_value > DEFAULTS.fdr):
        centre = unit_rows(profiles[module.rows].sum(axis=0, keepdims=True))[0]
        correlations = centres[: len(kept)] @ centre
        alike = np.flatnonzero(correlations > _SAME_PROFILE ** (1 / resolution))
        for place in alike[np.argsort(-correlations[alike])]:
            first = kept[place]
            n_shared = np.count_nonzero(np.isin(module.rows, first.rows))
            if n_shared > _SHARED_ROWS * min(len(module.rows), len(first.rows)):
                if (module.q_value > DEFAULTS.fdr) == (first.q_value > DEFAULTS.fdr):
                    rows = distinct(np.append(first.rows, module.rows))
                    kept[place] = FoundModule(rows, min(first.q_value, module.q_value))
                break
        else:
            centres[len(kept)] = centre
            kept.append(module)
    return kept


def _members(rows: Indices, profiles: Floats) -> Indices:
    """Return `rows` in ascending order, less any that do not follow their eigengene.

    Such a gene is like the others only once the series' main factors are discounted.
    """
    least, rows = _ONE_SIDED_Z / np.sqrt(profiles.shape[1]), np.sort(rows)
    while len(rows) >= SEED_GENES:
        if (agrees := profiles[rows] @ eigengene(profiles[rows])[0] >= least).all():
            break
        rows = rows[agrees]
    return rows


def _report(modules: Modules, fdr: float, noun: str, reporter: Reporter) -> None:
    """Say how many modules there are, or why there may be none."""
    n_failing = sum(each.q_value > DEFAULTS.fdr for each in modules.modules)
    found = f"{counted(len(modules), 'module')}, with {np.count_nonzero(modules.primary):,} of "
    found += counted(len(modules.background), noun)
    if len(modules) and fdr < 1:
        reporter.note(f"Found {found}, at an FDR of {fdr:g}.")
    elif len(modules):
        caution = f" Chance could have made the {n_failing:,} with q above {DEFAULTS.fdr:g}, so "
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
