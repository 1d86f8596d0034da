"""The samples on the leading components, and the characteristics that can colour them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from scipy.special import betainc

from riccati_cli.analysis.covariates import looks_numeric
from riccati_cli.analysis.selection import is_given
from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.report.style import BLUE, FAINT, GREY, LEVEL_COLOURS, shortened
from riccati_cli.store.model import Solution
from riccati_cli.store.samples import Samples

_COMPONENTS = 3
_SHADES = 6
_LONGEST_LEVEL = 48
# Above this chance of so good a fit, a characteristic is not said to explain anything.
_CHANCE = 0.001


@dataclass(frozen=True, eq=False)
class Colouring:
    """`codes` gives each sample's place in `labels` and `colours`.

    `groups` numbers every category, also those that share a colour. A quantity has `numbers`.
    """

    key: str
    labels: list[str]
    colours: list[str]
    codes: Indices
    groups: Indices
    numbers: Floats | None = None

    def explains(self, profile: Floats) -> tuple[float, float]:
        """The adjusted R² of one value a sample, and the F test's p-value."""
        centred = profile - profile.mean()
        if self.numbers is None:
            sizes = np.bincount(self.groups)
            fitted, used = (np.bincount(self.groups, centred) ** 2 / sizes).sum(), len(sizes) - 1
        else:
            regressor = np.nan_to_num(self.numbers - np.nanmean(self.numbers))
            fitted, used = (regressor @ centred) ** 2 / (regressor @ regressor), 1
        left = len(profile) - 1 - used
        if not used or left < 1 or not centred.any():
            return 0.0, 1.0
        unexplained = max(1 - float(fitted / (centred @ centred)), 0)
        adjusted = 1 - unexplained * (len(profile) - 1) / left
        return max(adjusted, 0), float(betainc(left / 2, used / 2, unexplained))


@dataclass(frozen=True, eq=False)
class SampleMap:
    """`coordinates` has a column for each of `axis_names`. The first colouring is the one shown."""

    ids: list[str]
    coordinates: Floats
    axis_names: list[str]
    colourings: list[Colouring]

    @classmethod
    def of(cls, solution: Solution, color_by: str | None) -> "SampleMap":
        samples, axes = solution.samples, solution.sample_axes[:, :_COMPONENTS]
        shares = (solution.spectrum / solution.spectrum.sum())[:_COMPONENTS]
        names = [
            f"Component {k} ({share:.0%} of the variance)" for k, share in enumerate(shares, 1)
        ]

        def explained(colouring: Colouring) -> float:
            return float(shares @ [colouring.explains(axis)[0] for axis in axes.T])

        colourings = sorted(_informative(samples), key=explained, reverse=True)
        if color_by is not None:
            values = samples.values(color_by)
            key = next(key for key, found in samples.characteristics.items() if found is values)
            colourings = [_colouring(key, values), *(c for c in colourings if c.key != key)]
        if len(names) == 1:
            axes = np.column_stack([axes, np.linspace(-1, 1, len(samples))])
            names.append("Samples, in the order of the file")
        plain = np.zeros(len(samples), np.int64)
        return cls(
            samples.ids, axes, names, colourings or [Colouring("", [""], [BLUE], plain, plain)]
        )

    def best_explanation(self, profile: Floats) -> tuple[str, float] | None:
        """The characteristic that explains half of a profile or more, and how much it explains."""
        fits = [(colouring.key, *colouring.explains(profile)) for colouring in self.colourings]
        found = [(key, share) for key, share, chance in fits if share >= 0.5 and chance < _CHANCE]
        return max(found, key=lambda fit: fit[1], default=None)


def _informative(samples: Samples) -> list[Colouring]:
    """Not those that all samples share, nor those that name each sample."""
    most = max(len(samples) // 2, 2)
    return [
        _colouring(key, values)
        for key, values in samples.characteristics.items()
        if 1 < len(set(values)) <= most or _is_quantity(key, values)
    ]


def _is_quantity(key: str, values: list[str]) -> bool:
    return looks_numeric(key, values) and len({float(v) for v in values if is_given(v)}) > 1


def _colouring(key: str, values: list[str]) -> Colouring:
    given = [value if is_given(value) else "" for value in values]
    groups = np.unique(given, return_inverse=True)[1]
    numbers = None
    if _is_quantity(key, values):
        numbers = np.array([float(value or "nan") for value in given])
        labels, colours, codes = _shades(numbers)
    else:
        labels, colours, codes = _categories(given)
    if "" in given:
        codes[np.array(given) == ""] = len(labels)
        labels, colours = [*labels, "not given"], [*colours, FAINT]
    sizes = np.bincount(codes, minlength=len(labels))
    labels = [f"{label} ({size:,})" for label, size in zip(labels, sizes, strict=True)]
    return Colouring(key, labels, colours, codes, groups, numbers)


def _categories(values: list[str]) -> tuple[list[str], list[str], Indices]:
    """The commonest levels get a colour each, and the rest share grey."""
    counts = Counter(filter(None, values))
    common = [level for level, _ in counts.most_common(len(LEVEL_COLOURS))]
    common.sort(key=lambda level: level.casefold().zfill(20 * level.isdigit()))
    places = {level: place for place, level in enumerate(common)}
    labels = [shortened(level, _LONGEST_LEVEL) for level in common]
    colours = list(LEVEL_COLOURS[: len(common)])
    if len(counts) > len(common):
        labels, colours = [*labels, f"{len(counts) - len(common):,} more"], [*colours, GREY]
    return labels, colours, np.array([places.get(value, len(common)) for value in values])


def _shades(numbers: Floats) -> tuple[list[str], list[str], Indices]:
    """Ranges that hold about as many samples each."""
    known = numbers[~np.isnan(numbers)]
    starts = np.unique(np.quantile(known, np.arange(_SHADES) / _SHADES, method="higher"))
    codes = np.searchsorted(starts, numbers, side="right") - 1
    ends = [np.nanmax(numbers[codes == code]) for code in range(len(starts))]
    labels = [
        f"{start:.4g}" if start == end else f"{start:.4g} to {end:.4g}"
        for start, end in zip(starts, ends, strict=True)
    ]
    colours = [to_hex(colormaps["viridis"](shade)) for shade in np.linspace(0, 0.92, len(starts))]
    return labels, colours, codes
