"""What a fit tells the user about the data."""

import shlex
from collections.abc import Sequence

import numpy as np

from riccati_cli.analysis.replicates import describe_dependence
from riccati_cli.core.decompose import Decomposition, RowFilter
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.design.structure import (
    crossed_characteristic,
    equivalent_keys,
    leading_associations,
)
from riccati_cli.store.samples import Samples

_FEW_SAMPLES = 8
# Enough to rank the characteristics by, and quick for thousands of samples.
_RANKING_COMPONENTS = 50


def report_dropped(row_filter: RowFilter, max_missing: float, reporter: Reporter) -> None:
    """Tell the user how many variables were dropped as constant, or as too often missing."""
    if row_filter.n_constant:
        reporter.note(f"Dropped {counted(row_filter.n_constant, 'constant variable')}.")
    if row_filter.n_too_sparse:
        most = f"more than {max_missing:.0%}" if max_missing < 1 else "all but one, or all,"
        variables = counted(row_filter.n_too_sparse, "variable")
        reporter.note(f"Dropped {variables} missing in {most} of the samples (--max-missing).")


def report_filled(row_filter: RowFilter, adjusted: bool, reporter: Reporter) -> None:
    """Tell the user how many missing values were filled, if any were."""
    if row_filter.n_filled_cells:
        cells = counted(row_filter.n_filled_cells, "missing cell")
        given = ", given the covariates" if adjusted else ""
        reporter.note(f"Filled {cells} with their variables' training means{given}.")


def report_components(
    decomposition: Decomposition, samples: Samples, adjusted: Sequence[str], reporter: Reporter
) -> None:
    """Tell the user which characteristics explain the leading components, and what they may hide.

    `adjusted` has the keys of those that --adjust removed.
    """
    spectrum = decomposition.spectrum
    associations = leading_associations(samples, decomposition.pc_scores)
    for found in associations:
        reporter.note(
            f"{_named(samples, found.key)} explains {found.share:.0%} of component "
            f"{found.component + 1}, which holds "
            f"{spectrum[found.component] / spectrum.sum():.0%} of the variance."
        )
    if not associations:
        return
    dominant = equivalent_keys(samples, associations[0].key)[0]
    settled = {key.casefold() for key in (*adjusted, *(found.key for found in associations))}
    ignored = [
        alike
        for key in samples.characteristics
        if key.casefold() in settled
        for alike in equivalent_keys(samples, key)
    ]
    leading = slice(_RANKING_COMPONENTS)
    scores = decomposition.pc_scores[:, leading] * np.sqrt(spectrum[leading])
    if hidden := crossed_characteristic(samples, dominant, scores, ignored):
        reporter.note(
            f"To see the effect of {_named(samples, hidden)} within each {dominant}, or if "
            f"{dominant} is a batch, add --adjust {shlex.quote(dominant)}."
        )
    else:
        reporter.note(
            "That is expected of what the study compares. If it is a batch, use --adjust."
        )


def _named(samples: Samples, key: str) -> str:
    """Return `key` with the characteristics that cannot be told from it: 'Infection' (or 'MOI')."""
    first, *others = (f"'{each}'" for each in equivalent_keys(samples, key))
    return f"{first} (or {listed(others, 3)})" if others else first


def report_independence(
    decomposition: Decomposition, samples: Samples, grouped: bool, reporter: Reporter
) -> None:
    """Tell the user if the samples are few, behave like fewer, or include copies.

    `grouped` says that --group-by was given, so that copies among the samples are expected.
    """
    spectrum = decomposition.spectrum
    if dependence := describe_dependence(spectrum, decomposition.row_filter.n_kept, len(samples)):
        reporter.note(f"{dependence} Replicates and strong shared factors have that effect.")
    if decomposition.standardiser.divisor < _FEW_SAMPLES:
        reporter.note(f"With under {_FEW_SAMPLES} samples, the strongest scores are mostly chance.")
    expected = min(decomposition.standardiser.divisor - 1, decomposition.row_filter.n_kept)
    if len(spectrum) < expected < decomposition.row_filter.n_kept and not grouped:
        reporter.warn(
            f"The samples span {len(spectrum)} directions, not {expected}: some are copies or "
            "mixtures of others. Name replicates with --group-by, or rho may come out too small."
        )
