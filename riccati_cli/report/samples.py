"""The samples on the leading components, and the characteristics that can colour them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from riccati_cli.analysis.covariates import informative_regressors, regressor_of
from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.characteristics import given_labels
from riccati_cli.modules.trait_values import Trait
from riccati_cli.report.style import BLUE, FAINT, GREY, LEVEL_COLOURS, shortened
from riccati_cli.store.model import Solution
from riccati_cli.store.samples import Samples

_COMPONENTS = 3
_SHADES = 6
_LONGEST_LEVEL = 48


@dataclass(frozen=True, eq=False)
class Colouring:
    """`codes` gives each sample's place in `labels` and `colours`, or -1 if it is left out.

    A quantity also has its `numbers`, with NaN where a sample has none.
    """

    key: str
    labels: list[str]
    colours: list[str]
    codes: Indices
    numbers: Floats | None = None


@dataclass(frozen=True, eq=False)
class SampleMap:
    """`coordinates` has a column for each of `axis_names`. The first colouring is the one shown."""

    ids: list[str]
    coordinates: Floats
    axis_names: list[str]
    colourings: list[Colouring]

    @classmethod
    def of(
        cls, solution: Solution, color_by: str | None, traits: Sequence[Trait] = ()
    ) -> "SampleMap":
        """Colour by the characteristics that are groups or numbers, and by those of `traits`."""
        samples, axes = solution.samples, solution.pc_scores[:, :_COMPONENTS]
        shares = (solution.spectrum / solution.spectrum.sum())[:_COMPONENTS]
        names = [
            f"Component {k} ({share:.0%} of the variance)" for k, share in enumerate(shares, 1)
        ]

        regressors = informative_regressors(samples)
        keys = sorted(
            regressors, key=lambda k: -shares @ list(map(regressors[k].explained, axes.T))
        )
        if len(names) == 1:
            axes = np.column_stack([axes, np.linspace(-1, 1, len(samples))])
            names.append("Samples, in the order of the file")
        return cls(samples.ids, axes, names, colourings_of(samples, color_by, keys, traits))


def colourings_of(
    samples: Samples,
    color_by: str | None,
    keys: Sequence[str],
    traits: Sequence[Trait],
    show_missing: bool = True,
) -> list[Colouring]:
    """Return the colourings by `color_by`, the `keys` and the `traits`, or else one plain colour.

    Samples without a value are a group of their own with `show_missing`, and else are left out.
    """
    if color_by is not None:
        values = samples.values(color_by)
        keys = [*(key for key, found in samples.characteristics.items() if found is values), *keys]
    # A trait may be a number with a unit. One with two values is better shown as two groups.
    quantities = {
        t.key: t.values for t in traits if len(np.unique(t.values[~np.isnan(t.values)])) > 2
    }
    return [
        _colouring(key, samples.characteristics[key], quantities.get(key), show_missing)
        for key in dict.fromkeys([*keys, *(trait.key for trait in traits)])
    ] or [Colouring("", [""], [BLUE], np.zeros(len(samples), np.int64))]


def _colouring(
    key: str, values: list[str], quantity: Floats | None, show_missing: bool
) -> Colouring:
    given = given_labels(values)
    numbers = regressor_of(key, values).numbers if quantity is None else quantity
    labels, colours, codes = _categories(given) if numbers is None else _shades(numbers)
    missing = np.array(given) == "" if numbers is None else np.isnan(numbers)
    codes[missing] = len(labels) if show_missing else -1
    if show_missing and missing.any():
        labels, colours = [*labels, "not given"], [*colours, FAINT]
    return Colouring(key, labels, colours, codes, numbers)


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
