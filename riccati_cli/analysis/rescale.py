"""New samples as they would be had they been fetched with the training data.

`fetch` filters and normalises each dataset by itself. Here that is undone for the new one: it gets
back the training genes that it dropped, and takes the training data's depth and logarithm.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Rows, row_blocks
from riccati_cli.core.logarithms import LARGEST_LOG, glog2, inverse_glog2, inverse_log2p1, log2p1
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.core.submatrix import Submatrix, sample_batches
from riccati_cli.genes.matcher import same_variables
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.hdf5 import Provenance
from riccati_cli.store.labels import Variables

# Below this many reads, a mean of log2(x + 1) is a poor stand-in for the geometric mean.
_MIN_REFERENCE_READS = 10


class _View(Dataset):
    """A dataset's samples with other rows. It has no file of its own to close."""

    def __init__(self, of: Dataset, values: Rows, variables: Variables, **provenance: object):
        self.path, self.samples, self.variables = of.path, of.samples, variables
        self.values = values  # type: ignore[assignment]
        self.n_variables, self.n_samples = values.shape
        self.provenance = of.provenance | provenance


@dataclass(frozen=True, eq=False)
class _Stacked:
    """The rows of one matrix, then those of another."""

    top: Rows
    bottom: Rows

    @property
    def shape(self) -> tuple[int, ...]:
        return self.top.shape[0] + self.bottom.shape[0], self.top.shape[1]

    def __getitem__(self, rows: slice, /) -> Floats:
        start, stop = (max(end - self.top.shape[0], 0) for end in rows.indices(self.shape[0])[:2])
        top: Floats = self.top[rows]
        return np.concatenate([top, self.bottom[start:stop]]) if stop > start else top


@dataclass(frozen=True, eq=False)
class _Mapped:
    """A matrix with a function applied to each run of rows as it is read."""

    values: Rows
    function: Callable[[Floats], Floats]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def __getitem__(self, rows: slice, /) -> Floats:
        return self.function(self.values[rows].astype(np.float64))


def with_dropped_genes(dataset: Dataset, ours: Variables, reporter: Reporter) -> Dataset:
    """Return the dataset, followed by those of `ours` that fetch dropped from it as unexpressed."""
    if dataset.dropped_values is None:
        return dataset
    positions = same_variables(ours, dataset.dropped_variables)
    if not len(rows := np.sort(positions[positions >= 0])):
        return dataset
    reporter.note(
        f"Using the measured values of {counted(len(rows), 'gene')} that the model has and "
        f"{dataset.path} barely expresses."
    )
    restored = Submatrix(dataset.dropped_values, rows, np.arange(dataset.n_samples))
    variables = dataset.variables.followed_by(dataset.dropped_variables[rows])
    return _View(dataset, _Stacked(dataset.values, restored), variables)


def on_training_scale(
    dataset: Dataset, positions: Indices, means: Floats, origin: Provenance, reporter: Reporter
) -> Dataset:
    """Return the dataset on the training data's scale, or as it is if that cannot be done.

    `positions` gives each training variable's row in the dataset, or −1, and `means` its training
    mean. `origin` is the training data's provenance.
    """
    fitted, given = origin.get("transform"), dataset.provenance
    if _lost_dropped_genes(given) and (positions < 0).any():
        reporter.warn(
            f"{dataset.path} does not keep the genes that were dropped for low counts, so they "
            "count as missing, not as low. Fetch it again to mend that."
        )
    if fitted not in ("counts", "log2p1", "log2") or _is_training_data(given, origin):
        return dataset
    if (linear := _unlogged(dataset, origin)) is None:
        return dataset
    if fitted == "counts":
        factors = _size_factors(linear, positions, inverse_log2p1(means))
        totals = factors * given.get("size_factors", 1)
        reporter.note(
            f"Putting the counts of {dataset.path} on the training data's scale, with size "
            f"factors from {totals.min():.3g} to {totals.max():.3g}."
        )
        values = _Mapped(linear, lambda block: log2p1(block / factors))
        return _View(
            dataset, values, dataset.variables, transform=fitted, size_factors=totals.tolist()
        )
    reporter.note(f"Taking logarithms of {dataset.path} as for the training data.")
    values = _Mapped(linear, lambda block: _logged(block, origin))
    recorded = {key: origin.get(key, 0) for key in ("transform", "cofactor", "floor")}
    return _View(dataset, values, dataset.variables, **recorded)


def _lost_dropped_genes(given: Provenance) -> bool:
    """Whether a dataset was written before dropped genes were kept, and had some dropped.

    Such a file has no `filter` in its provenance, and tells of them only in a notice.
    """
    notices = given.get("notices", [])
    return "filter" not in given and any("barely expressed" in str(text) for text in notices)


def _is_training_data(given: Provenance, origin: Provenance) -> bool:
    """Whether two datasets were made alike from the same files."""
    keys = "sha256", "transform", "size_factors", "cofactor"
    return "sha256" in given and all(given.get(key) == origin.get(key) for key in keys)


def _unlogged(dataset: Dataset, origin: Provenance) -> Rows | None:
    """Return the values before any logarithm, or None if they are to be left as they are."""
    fitted, given = origin["transform"], dataset.provenance.get("transform", "none")
    if given == "none":
        return dataset.values if _look_unlogged(dataset.values, fitted == "counts") else None
    if given == fitted == "counts":
        return _Mapped(dataset.values, inverse_log2p1)
    cofactor = dataset.provenance.get("cofactor", 0)
    if given == fitted == "log2" and cofactor != origin.get("cofactor", 0):
        return _Mapped(dataset.values, lambda block: inverse_glog2(block, cofactor))
    return None


def _look_unlogged(values: Rows, may_be_counts: bool) -> bool:
    """Whether over a hundredth of the values are too large for logarithms, or all are counts."""
    n_present = n_large = n_counts = 0
    for rows in row_blocks(values.shape):
        block = values[rows]
        block = block[np.isfinite(block)]
        n_present += len(block)
        n_large += int(np.count_nonzero(block > LARGEST_LOG))
        n_counts += int(np.count_nonzero(block == np.rint(np.abs(block))))
    return n_large > max(1, n_present / 100) or (may_be_counts and n_counts == n_present > 0)


def _logged(values: Floats, origin: Provenance) -> Floats:
    """Return the logarithm that the training data was given."""
    if origin["transform"] == "log2p1":
        return log2p1(values)
    if cofactor := origin.get("cofactor"):
        return glog2(values, cofactor)
    logs: Floats = np.log2(np.where(values <= 0, origin.get("floor") or np.nan, values))
    return logs


def _size_factors(counts: Rows, positions: Indices, reference: Floats) -> Floats:
    """Return each sample's median ratio to the reference, over the genes that it has reads of.

    `reference` has the training genes' typical counts, and `positions` their rows in `counts`.
    A sample with no such gene gets the factor 1.
    """
    usable = (positions >= 0) & (reference > 0)
    if (ample := usable & (reference >= _MIN_REFERENCE_READS)).any():
        usable = ample
    factors = np.ones(counts.shape[1])
    for batch in sample_batches(len(positions), np.arange(len(factors))):
        samples = Submatrix(counts, positions[usable], batch).in_memory(np.float64).T
        for column, sample in zip(batch, samples, strict=True):
            ratios = sample / reference[usable]
            if len(ratios := ratios[np.isfinite(ratios) & (ratios > 0)]):
                factors[column] = np.exp(np.median(np.log(ratios)))
    return factors
