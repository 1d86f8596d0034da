"""What a fit tells the user about the data."""

import re
import shlex
from collections.abc import Sequence

from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.analysis.replicates import describe_dependence
from riccati_cli.core.decompose import Decomposition, RowFilter
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.design.factors import Design
from riccati_cli.design.structure import equivalent_keys, leading_associations
from riccati_cli.store.samples import Samples

_FEW_SAMPLES = 8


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


def report_design(
    decomposition: Decomposition, samples: Samples, options: FitOptions, reporter: Reporter
) -> None:
    """Tell the user what explains the leading components, and what the design asks of them."""
    spectrum, design = decomposition.spectrum, Design.of(samples)
    associations = leading_associations(samples, decomposition.pc_scores)
    for found in associations:
        reporter.note(
            f"{_named(samples, found.key)} explains {found.share:.0%} of component "
            f"{found.component + 1}, which holds "
            f"{spectrum[found.component] / spectrum.sum():.0%} of the variance."
        )
    adjusted = [key for key in design.columns if key.casefold() in _keys(options.adjust)]
    if associations and (
        advice := _advice(design, samples, [each.key for each in associations], adjusted)
    ):
        reporter.note(advice)
    design.report_confounding(reporter)
    factors = design.main_factors
    if adjusted and factors and all(design.share_left(key, *adjusted) == 0 for key in factors):
        reporter.warn(
            f"--adjust removes the differences between the groups of {listed(factors)}, and the "
            "study has no other contrast. What is left is the variation within those groups."
        )
    if design.subject and not options.group_by and design.subject not in adjusted:
        reporter.note(design.on_subjects())


def _keys(given: Sequence[str]) -> set[str]:
    return {re.sub(":(numeric|categorical)$", "", key).casefold() for key in given}


def _advice(design: Design, samples: Samples, explaining: list[str], adjusted: list[str]) -> str:
    """Return what to make of the first column that explains a component, or ''.

    It is to be adjusted for only if a factor of the study would survive that.
    """
    key, factors = explaining[0], design.main_factors
    if design.columns[key].is_continuous:
        return ""
    flag, rest = f"--adjust {shlex.quote(key)}", [each for each in factors if each != key]
    crossed = [each for each in rest if design.are_crossed(each, key)]
    if key in design.batches or design.is_incidental(key):
        return f"To take its effect out, add {flag}." if crossed == rest else ""
    if key == design.subject:
        return f"{flag} would leave only what changes within a subject." if crossed else ""
    shown = [*explaining, *adjusted]
    if hidden := [each for each in crossed if all(design.are_crossed(each, s) for s in shown)]:
        return f"To see the effect of {_named(samples, hidden[0])} within each {key}, add {flag}."
    return "That is expected of what the study compares."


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
