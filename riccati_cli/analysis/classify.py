"""One model for each class; a sample goes to the class that gives it the highest density."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.analysis import matching
from riccati_cli.analysis.fit import Fit, fit_values
from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.core.arrays import Floats, Indices, Mask, Rows, row_blocks
from riccati_cli.core.choices import MIN_SAMPLES
from riccati_cli.core.errors import InputError
from riccati_cli.core.likelihood import Likelihoods, likelihoods
from riccati_cli.core.observations import Observations
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.core.submatrix import Submatrix, batched
from riccati_cli.design.labels import given_labels
from riccati_cli.design.selection import (
    check_grouping,
    describe_levels,
    group_codes,
    has_characteristic,
    select_samples,
)
from riccati_cli.design.titles import with_implied
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.resources import require_memory

# Enough for a fit, with one left out.
MIN_CLASS_SAMPLES = MIN_SAMPLES + 1
FOLDS = 10


@dataclass(frozen=True, eq=False)
class Predictions:
    """The log density of each sample under each class, and the classes that follow.

    `log_density` is (n_samples, n_classes), and NaN for a sample with no values. `labels` are the
    samples' known classes, or ''.
    """

    samples: list[str]
    labels: list[str]
    classes: list[str]
    log_density: Floats

    @property
    def predicted(self) -> list[str]:
        """Each sample's likeliest class, or '' if it has no values."""
        return ["" if np.isnan(row[0]) else self.classes[row.argmax()] for row in self.log_density]

    @property
    def columns(self) -> list[str]:
        """The header of the table that `rows` gives."""
        densities = [f"log_density:{name}" for name in self.classes]
        return ["sample", "label", "predicted", "margin", *densities]

    def rows(self) -> Iterator[list[object]]:
        """Yield a row for each sample. Its margin is the best log density less the second best."""
        texts = zip(self.samples, self.labels, self.predicted, strict=True)
        for names, densities in zip(texts, self.log_density.tolist(), strict=True):
            second, first = sorted(densities)[-2:]
            yield [*names, *(x if names[2] else None for x in (first - second, *densities))]

    def confusion(self) -> Indices:
        """Return the confusion matrix (n_classes, n_classes): labels down, predictions across.

        It counts only the samples whose label is one of the classes.
        """
        pairs = Counter(zip(self.labels, self.predicted, strict=True))
        return np.array([[pairs[a, b] for b in self.classes] for a in self.classes])


class Classifier:
    """A quadratic discriminant analysis of a dataset's samples, by the characteristic `key`.

    `classes` are the values of `key` that have enough samples to be fitted.
    """

    def __init__(self, dataset: Dataset, key: str, options: FitOptions, reporter: Reporter) -> None:
        self._dataset, self._key, self._reporter = dataset, key, reporter
        self._options = replace(options, where=())
        samples = with_implied(dataset.samples, [key, options.group_by])
        chosen = select_samples(samples, options.where)
        labels = samples.take(chosen).values(key)
        self.classes = _choose_classes(key, labels, reporter)
        self._columns = chosen[[label in self.classes for label in labels]]
        self._samples = samples.take(self._columns)
        check_grouping(self._samples, options.group_by, reporter)
        self._codes = np.array([self.classes.index(name) for name in self._samples.values(key)])
        self._n_dropped = 0
        require_memory(
            dataset.n_variables * (8 * int(np.bincount(self._codes).max()) + 100),
            f"Classifying by {dataset.n_variables:,} variables",
            "Use a machine with more memory, or fewer samples with --where.",
        )

    def cross_validate(self) -> Predictions:
        """Return predictions for the dataset's own samples, by stratified cross-validation.

        No sample touches the means, scales or ρ of the models that judge it.
        """
        groups = group_codes(self._samples, self._options.group_by)
        folds = stratified_folds(self._codes, groups, self._options.seed)
        n_folds, dataset = int(folds.max()) + 1, self._dataset
        self._reporter.note(f"Cross-validating in {counted(n_folds, 'fold')}.")
        densities = np.empty((len(folds), len(self.classes)))
        with self._reporter.task("Classifying", n_folds) as advance:
            for fold in range(n_folds):
                tested = folds == fold
                densities[tested] = self._densities(
                    ~tested, dataset.values, np.arange(dataset.n_variables), self._columns[tested]
                )
                advance(1)
        return self._result(self._samples.ids, self._samples.values(self._key), densities)

    def predict(self, data: Dataset) -> Predictions:
        """Return predictions for the samples of `data`, from models of all the training samples."""
        dataset, samples, reporter = self._dataset, data.samples, self._reporter
        data, positions = matching.match_variables(
            dataset.variables, self._means(), dataset.provenance, data, reporter
        )
        if seen := len(set(samples.ids) & set(self._samples.ids)):
            reporter.warn(
                f"{seen:,} of {counted(len(samples), 'sample')} have the ID of a training sample. "
                "A training sample is always given its own class: leave out --data for a fair test."
            )
        with reporter.task("Classifying", None):
            everyone = np.ones(len(self._codes), bool)
            densities = self._densities(everyone, data.values, positions, np.arange(len(samples)))
        labelled = has_characteristic(samples, self._key)
        labels = samples.values(self._key) if labelled else [""] * len(samples)
        return self._result(samples.ids, labels, densities)

    def _means(self) -> Floats:
        """Return each variable's mean over the training samples of all classes."""
        values = self._dataset.values
        blocks = (values[rows][:, self._columns] for rows in row_blocks(values.shape))
        return np.concatenate([block.mean(axis=1, dtype=float) for block in blocks])

    def _densities(
        self, training: Mask, values: Rows, positions: Indices, columns: Indices
    ) -> Floats:
        fits = [self._fit(code, training) for code in range(len(self.classes))]
        # Densities can be compared only over the same variables.
        common = np.all([fit.decomposition.row_filter.kept for fit in fits], axis=0)
        self._n_dropped = max(self._n_dropped, int((~common).sum()))
        positions = np.where(common, positions, -1)
        if (positions < 0).all():
            raise InputError("No variable of these samples varies within every class.")
        return np.column_stack([_log_density(fit, values, positions, columns) for fit in fits])

    def _fit(self, code: int, training: Mask) -> Fit:
        dataset, members = self._dataset, np.flatnonzero(training & (self._codes == code))
        name = f"{self._key} = '{self.classes[code]}'"
        if len(members) < MIN_SAMPLES:
            raise InputError(
                f"With its groups kept whole, a fold leaves {counted(len(members), 'sample')} of "
                f"{name} to fit. Drop that class with --where, or change --group-by."
            )
        rows = np.arange(dataset.n_variables)
        values = Submatrix(dataset.values, rows, self._columns[members])
        try:
            return fit_values(values, self._samples.take(members), self._options, Reporter())
        except InputError as error:
            raise InputError(f"In the class {name}: {error}") from error

    def _result(self, ids: list[str], labels: list[str], densities: Floats) -> Predictions:
        if self._n_dropped:
            self._reporter.note(
                f"Marginalised up to {counted(self._n_dropped, 'variable')} that a class has "
                "constant or too often missing."
            )
        if empty := [name for name, row in zip(ids, densities, strict=True) if np.isnan(row[0])]:
            self._reporter.warn(f"With no values, these samples get no class: {listed(empty)}.")
        return Predictions(ids, labels, self.classes, densities)


def stratified_folds(classes: Indices, groups: Indices, seed: int) -> Indices:
    """Return each sample's fold (T,), from its class and its group, both numbered from 0.

    Whole groups are dealt to the folds in turn, class by class, so that each class is spread out.
    """
    first_samples = np.unique(groups, return_index=True)[1]
    shuffled = np.random.default_rng(seed).permutation(len(first_samples))
    order = shuffled[np.argsort(classes[first_samples][shuffled], kind="stable")]
    folds: Indices = np.argsort(order)[groups] % FOLDS
    return folds


def _choose_classes(key: str, labels: list[str], reporter: Reporter) -> list[str]:
    given = list(filter(None, given_labels(labels)))
    counts = Counter(given)
    classes = sorted(name for name, count in counts.items() if count >= MIN_CLASS_SAMPLES)
    if len(classes) < 2:
        raise InputError(
            f"classify needs two classes of at least {MIN_CLASS_SAMPLES} samples, and {key} has: "
            f"{describe_levels(labels)}."
        )
    if small := [label for label in given if label not in classes]:
        reporter.note(
            f"Set aside, as classes of fewer than {MIN_CLASS_SAMPLES} samples: "
            f"{describe_levels(small)}."
        )
    if unlabelled := len(labels) - counts.total():
        reporter.note(f"Set aside {counted(unlabelled, 'sample')} with no {key}.")
    return classes


def _log_density(fit: Fit, values: Rows, positions: Indices, columns: Indices) -> Floats:
    factor, mean, scale = fit.decomposition.in_memory()
    precision = fit.solution.precision(factor, fit.solution.rho)
    batches = batched(values, positions[fit.decomposition.row_filter.kept], columns)
    found = Likelihoods.joined(
        [likelihoods([precision], Observations(batch, mean, scale)) for _, batch in batches]
    )
    return np.where(found.counts > 0, found.log_density[0], np.nan)
