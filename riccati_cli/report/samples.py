"""The samples on the leading components, and the characteristics that can colour them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.design.characteristics import Characteristic, Kind, read_characteristic
from riccati_cli.design.structure import informative_regressors
from riccati_cli.design.traits import Trait
from riccati_cli.report.labels import distinct_labels
from riccati_cli.report.layout import place_labels
from riccati_cli.report.style import BLUE, FAINT, GREY, LEVEL_COLOURS, shortened, text_width
from riccati_cli.store.model import Solution
from riccati_cli.store.samples import Samples

_COMPONENTS = 3
_SHADES = 6
_LONGEST_LEVEL = 48
# GEO's characteristic for a sample's name, and what sample sheets call it.
_TITLE_KEYS = "title", "sample title", "sample name", "name"
# More names than this, or longer ones, push each other away from their points.
_MOST_LABELS, _LONGEST_LABEL = 12, 20
# The page's plot in its own units: the room inside its axes, a label's letters, a point's diameter.
_ROOM, LABEL_SIZE, _POINT = np.array([352.0, 242.0]), 9.0, 7.0
# The share of the points' range that a plot leaves free at each end.
MARGIN = 0.06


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
    """The samples' principal component scores, as `coordinates` on each of `axis_names`.

    `titles` are '' where there are none. The first of the `colourings` is the one shown.
    """

    ids: list[str]
    titles: list[str]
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
        scores = axes * np.sqrt(len(samples) * solution.spectrum[:_COMPONENTS])
        if len(names) == 1:
            scores = np.column_stack([scores, np.arange(len(samples)) + 1])
            names.append("Samples, in the order of the file")
        colourings = colourings_of(samples, color_by, keys, traits) or [
            Colouring("", [""], [BLUE], np.zeros(len(samples), np.int64))
        ]
        return cls(samples.ids, _titles(samples), scores, names, colourings)

    def labels(self, across: int, up: int) -> list[tuple[int, str, Floats]]:
        """Return the labels for a plot of two axes: each one's sample, text and centre.

        A label is the title, or the ID if short titles would not tell the samples apart. Many
        samples get none.
        """
        if len(self.ids) > _MOST_LABELS:
            return []
        texts = [shortened(title, _LONGEST_LABEL) for title in self.titles]
        if len(set(texts) - {""}) < len(texts):
            texts = [shortened(name, _LONGEST_LABEL) for name in self.ids]
        points = self.coordinates[:, [across, up]]
        span = np.ptp(points, axis=0)
        corner, unit = points.min(axis=0) - MARGIN * span, (1 + 2 * MARGIN) * span / _ROOM
        sizes = np.array([(text_width(text, LABEL_SIZE), LABEL_SIZE) for text in texts])
        centres = place_labels((points - corner) / unit, _POINT, sizes, _ROOM) * unit + corner
        return [(t, texts[t], at) for t, at in enumerate(centres) if not np.isnan(at).any()]


def _titles(samples: Samples) -> list[str]:
    """Return each sample's title, or '' where it has none other than its ID."""
    by_key = {k.casefold().replace("_", " "): v for k, v in samples.characteristics.items()}
    titles = next((by_key[key] for key in _TITLE_KEYS if key in by_key), samples.ids)
    return ["" if title == name else title for title, name in zip(titles, samples.ids, strict=True)]


def colourings_of(
    samples: Samples,
    color_by: str | None,
    keys: Sequence[str],
    traits: Sequence[Trait],
    show_missing: bool = True,
) -> list[Colouring]:
    """Return the colourings by `color_by`, the `keys` and the `traits`.

    Samples without a value are a group of their own with `show_missing`, and else are left out.
    """
    if color_by is not None:
        values = samples.values(color_by)
        keys = [*(key for key, found in samples.characteristics.items() if found is values), *keys]
    return [
        _colouring(read_characteristic(key, samples.characteristics[key]), show_missing)
        for key in dict.fromkeys([*keys, *(trait.key for trait in traits)])
    ]


def _colouring(column: Characteristic, show_missing: bool) -> Colouring:
    # A number with two values is better shown as two groups.
    numbers = column.numbers if column.kind == Kind.NUMBER and len(column.levels) > 2 else None
    labels, colours, codes = _categories(column) if numbers is None else _shades(numbers)
    missing = column.codes < 0
    codes[missing] = len(labels) if show_missing else -1
    if show_missing and missing.any():
        labels, colours = [*labels, "not given"], [*colours, FAINT]
    return Colouring(column.key, labels, colours, codes, numbers)


def _categories(column: Characteristic) -> tuple[list[str], list[str], Indices]:
    """The commonest levels get a colour each, and the rest share grey."""
    counts, values = column.counts, column.labels
    common = [level for level, _ in counts.most_common(len(LEVEL_COLOURS))]
    if column.kind == Kind.ORDERED:
        common.sort(key=column.levels.index)
    else:
        common.sort(key=lambda level: level.casefold().zfill(20 * level.isdigit()))
    places = {level: place for place, level in enumerate(common)}
    labels = distinct_labels(common, _LONGEST_LEVEL)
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
