"""Characteristics as traits: which can be set against an eigengene, and as what numbers."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.design.characteristics import FEW_LEVELS, Characteristic, Kind
from riccati_cli.design.factors import replicated_levels

# A correlation needs three values to have a p-value.
_FEWEST_VALUES = 3


@dataclass(frozen=True, eq=False)
class Trait:
    """A characteristic `key` as `values` (T,), with NaN where a sample has none.

    They are its numbers, or the ranks of its ordered levels, if `level` is None. Otherwise they are
    1 for that level and 0 for those that it is compared with.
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
    if counts.total() < _FEWEST_VALUES:
        return "too few values"
    if kind in (Kind.CONSTANT, Kind.DATE, Kind.TEXT):
        return str(kind)
    if len(counts) == 2 and 1 in counts.values():
        return "constant but for one sample"
    if kind == Kind.NUMBER and column.numbers is not None:
        return [Trait(key, None, column.numbers)]
    if not column.makes_groups or (kind == Kind.SUBJECT and len(counts) > FEW_LEVELS):
        return "the subjects" if kind == Kind.SUBJECT else str(Kind.TEXT)
    # A level of one sample would test that sample, and not a group.
    levels, labels = replicated_levels(column), np.array(column.labels, object)
    # Two groups are one contrast, with one reference, whatever single samples lie beside them.
    compared, cases = (levels, levels[1:]) if len(levels) == 2 else (column.levels, sorted(levels))
    gaps = np.where(np.isin(labels, compared), 0, np.nan)
    traits = [Trait(key, level, (labels == level) + gaps) for level in cases]
    if column.numbers is not None and len(counts) > 2:
        return [Trait(key, None, column.numbers), *traits]
    return traits
