"""Characteristics as traits: which can be set against an eigengene, and as what numbers."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.design.characteristics import FEW_LEVELS, Characteristic, Kind

# A correlation needs three values to have a p-value.
FEWEST_VALUES = 3


@dataclass(frozen=True, eq=False)
class Trait:
    """A characteristic `key` as `values` (T,), with NaN where a sample has none.

    They are its numbers, or the ranks of its ordered levels, if `level` is None. Otherwise they are
    1 for that level and 0 for the others.
    """

    key: str
    level: str | None
    values: Floats

    @property
    def name(self) -> str:
        """KEY, or KEY=VALUE for a level."""
        return self.key if self.level is None else f"{self.key}={self.level}"


def traits_of(columns: Collection[Characteristic]) -> tuple[list[Trait], dict[str, list[str]]]:
    """Return the columns' traits, and the keys that were passed over, under the reason for it."""
    traits: list[Trait] = []
    passed_over = defaultdict(list)
    for column in columns:
        if isinstance(found := _traits(column), str):
            passed_over[found].append(column.key)
        else:
            traits += found
    return traits, passed_over


def _traits(column: Characteristic) -> list[Trait] | str:
    """Return the traits of one characteristic, or the reason why it has none."""
    key, kind, counts = column.key, column.kind, column.counts
    if counts.total() < FEWEST_VALUES:
        return "too few values"
    if kind in (Kind.CONSTANT, Kind.DATE, Kind.TEXT):
        return str(kind)
    if kind == Kind.NUMBER and column.numbers is not None:
        return [Trait(key, None, column.numbers)]
    if not column.makes_groups or (kind == Kind.SUBJECT and len(counts) > FEW_LEVELS):
        return "the subjects" if kind == Kind.SUBJECT else str(Kind.TEXT)
    # A level of one sample would test that sample, and not a group.
    levels = sorted(level for level, count in counts.items() if count > 1)
    if len(counts) == 2:
        if len(levels) < 2:
            return "constant but for one sample"
        levels = column.levels[1:]
    labels, gaps = np.array(column.labels, object), np.where(column.codes < 0, np.nan, 0)
    traits = [Trait(key, level, (labels == level) + gaps) for level in levels]
    has_trend = column.numbers is not None and len(counts) > 2
    return (
        [Trait(key, None, column.numbers), *traits]
        if has_trend and column.numbers is not None
        else traits
    )
