"""From a study's design to the linear model of one contrast, or to the reason why there is none."""

import shlex
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.design.characteristics import Characteristic, Kind, characteristic, is_reference
from riccati_cli.design.covariates import choose_covariates, design_matrix
from riccati_cli.design.factors import replicated_levels
from riccati_cli.design.selection import (
    check_grouping,
    describe_levels,
    group_codes,
    select_samples,
)
from riccati_cli.differential.options import DeOptions
from riccati_cli.stats.linear_model import LinearModel
from riccati_cli.store.samples import Samples

# A predictor with less than this share of its variance left by the covariates has only rounding.
_ROUNDING = 1e-8
# Below this share, the standard errors are over twice what they would be without the covariates.
_MOSTLY_CONFOUNDED = 0.25


@dataclass(frozen=True, eq=False)
class Contrast:
    """The effect of the column `key`, from the `samples` in these `columns` of the data.

    `levels` are the control and the case, or None for a trend or a number, whose effect is for each
    `step`. `values` are the samples' 0 or 1, or their numbers. `units` gives each sample its row in
    the `model`, and the samples of one unit are averaged. `given` has the covariates' keys, and
    `subjects` says how subjects were allowed for, or is ''.
    """

    key: str
    levels: tuple[str, str] | None
    step: str
    columns: Indices
    samples: Samples
    values: Floats
    units: Indices
    model: LinearModel
    given: list[str]
    subjects: str

    @property
    def name(self) -> str:
        """The contrast in words: 'infection: CoV against mock, given tissue'."""
        what = f"{self.levels[1]} against {self.levels[0]}" if self.levels else f"per {self.step}"
        given = f", given {' and '.join(self.given)}" if self.given else ""
        return f"{self.key}: {what}{given}{self.subjects and f', {self.subjects}'}"

    def of_units(self, values: Floats) -> Floats:
        """Return the data's rows (n, T) with a column for each unit of the model."""
        chosen = values.take(self.columns, axis=1)
        return chosen if self.units.max() + 1 == len(self.units) else _means(chosen, self.units)


def contrast_of(samples: Samples, options: DeOptions, reporter: Reporter) -> Contrast:
    """Return the contrast that the options ask for. Raises InputError if it cannot be tested."""
    columns = select_samples(samples, options.where)
    column = characteristic(samples.take(columns), options.by)
    levels, values = _predictor(column, options)
    if (unused := np.isnan(values)).any():
        labels = [column.labels[t] for t in np.flatnonzero(unused)]
        reporter.note(f"Set aside {counted(len(labels), 'sample')}: {describe_levels(labels)}.")
    columns, values = columns[~unused], values[~unused]
    samples = samples.take(columns)
    if options.group_by and options.group_by.casefold() == column.key.casefold():
        raise UsageError("--group-by names the subjects, and cannot be the column that is tested.")
    check_grouping(samples, options.group_by, reporter)
    keys = [key for key in options.adjust if len(set(characteristic(samples, key).labels)) > 1]
    if constant := [key for key in options.adjust if key not in keys]:
        reporter.note(f"Not adjusting for {listed(constant)}: the same in all these samples.")
    covariates = choose_covariates(samples, keys, reporter)
    designs = {each.key: np.asarray(design_matrix([each], samples)) for each in covariates}
    design = np.hstack([np.empty((len(values), 0)), *designs.values()])

    subjects = group_codes(samples, options.group_by)
    units, model, how = _by_subject(values, design, subjects)
    how = how and f"{how} ({options.group_by})"
    if levels:
        _require_replicates(column.key, levels, values, units if "within" in how else subjects)
    _check_confounding(column.key, values, designs, model, reporter)
    if model.df < 1:
        left = counted(len(model.predictor), "subject" if "between" in how else "sample")
        raise InputError(
            f"There are no replicates: {left} leave nothing from which to estimate the variance. "
            "Add samples, or adjust for less."
        )
    step = "step" if column.kind == Kind.ORDERED else column.unit.removesuffix("s") or "unit"
    return Contrast(
        column.key, levels, step, columns, samples, values, units, model, list(designs), how
    )


def _predictor(column: Characteristic, options: DeOptions) -> tuple[tuple[str, str] | None, Floats]:
    """Return the control and the case, if levels are compared, and each sample's value or NaN."""
    key, counts = column.key, column.counts
    if len(counts) < 2:
        raise InputError(
            f"{key} does not vary among these samples: {describe_levels(column.labels)}."
        )
    case, control = (_level(column, name) for name in (options.case, options.control))
    # Two doses or times are two groups, whose whole difference is wanted.
    is_scale = len(counts) > 2 or options.by.endswith(":numeric")
    if column.numbers is not None and is_scale and case is None and control is None:
        return None, column.numbers
    if case is not None and case == control:
        raise UsageError(f"--case and --control are both '{case}'. Name two different levels.")
    levels = column.levels if len(counts) == 2 else replicated_levels(column)
    rest = [level for level in levels if level not in (case, control)]
    is_clear = len(rest) == [case, control].count(None)
    if control is None and rest and (is_clear or [*filter(is_reference, rest)] == rest[:1]):
        control = rest.pop(0)
    if case is None and control is not None and len(rest) == 1:
        case = rest[0]
    if case is None or control is None:
        if len(levels) < 2:
            raise InputError(
                f"{key} has no replicates, and a test needs two groups of two samples or more. "
                f"Its values are: {describe_levels(column.labels)}."
            )
        case = case or rest[-1]
        control = control or next(level for level in levels if level != case)
        raise UsageError(
            f"{key} has {len(counts)} levels: {describe_levels(column.labels)}. Choose two, as in "
            f"--case {shlex.quote(case)} --control {shlex.quote(control)}."
        )
    places = {control: 0.0, case: 1.0}
    return (control, case), np.array([places.get(label, np.nan) for label in column.labels])


def _level(column: Characteristic, name: str | None) -> str | None:
    """Return the level that the user named, in any letter case that only one level has."""
    if name is None or (name := str(name).strip()) in column.counts:
        return name
    found = [level for level in column.counts if level.casefold() == name.casefold()]
    if len(found) != 1:
        raise InputError(
            f"No sample has {column.key} = '{name}'. Its values are: "
            f"{describe_levels(column.labels)}."
        )
    return found[0]


def _by_subject(
    values: Floats, design: Floats, subjects: Indices
) -> tuple[Indices, LinearModel, str]:
    """Return each sample's unit, the model of the units, and what it compares.

    A predictor is tested where most of its variance lies. Within subjects, each has an effect of
    its own, and its replicates of one condition are averaged. Between them, all its samples are.
    """
    if subjects.max() + 1 == len(subjects):
        return subjects, LinearModel(values, design), ""
    within = values - _means(values[None], subjects)[0, subjects]
    units, how = subjects, "between subjects"
    if np.var(within) >= np.var(values) / 2:
        table = np.column_stack([subjects, values, design])
        _, first, units = np.unique(table, axis=0, return_index=True, return_inverse=True)
        # Numbered as the samples come, so that units which are single samples keep their order.
        units, how = np.argsort(np.argsort(first))[units.ravel()], "within subjects"
        design = np.hstack([design, np.eye(subjects.max() + 1)[subjects]])
    return units, LinearModel(_means(values[None], units)[0], _means(design.T, units).T), how


def _check_confounding(
    key: str, values: Floats, designs: dict[str, Floats], model: LinearModel, reporter: Reporter
) -> None:
    """Stop if the covariates, whose `designs` are by key, explain the contrast; warn if nearly."""
    if not designs or model.independent_share >= _MOSTLY_CONFOUNDED:
        return
    shares = {each: LinearModel(values, designs[each]).independent_share for each in designs}
    culprits = " and ".join(
        [each for each in shares if shares[each] < _MOSTLY_CONFOUNDED] or shares
    )
    if model.independent_share < _ROUNDING:
        raise InputError(
            f"{key} is confounded with {culprits}: no two samples differ in the one and agree in "
            "the other, so their effects cannot be told apart. Without that --adjust, the result "
            "is the sum of both."
        )
    reporter.warn(f"{key} is largely confounded with {culprits}, so the test has little power.")


def _require_replicates(key: str, levels: tuple[str, str], values: Floats, units: Indices) -> None:
    noun = "sample" if len(set(units)) == len(units) else "subject"
    if few := [level for k, level in enumerate(levels) if len(set(units[values == k])) < 2]:
        raise InputError(
            f"{key} = {listed(few)} has no replicates, but only one {noun}. A test needs two "
            f"{noun}s a group."
        )


def _means(rows: Floats, units: Indices) -> Floats:
    """Return the mean (n, n_units) of each row (n, T) in each unit, passing over its gaps."""
    members, present = np.eye(units.max() + 1)[units], np.isfinite(rows)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(present, rows, 0) @ members / (present @ members))
