"""What the user can choose about a network, and every default.

This module needs no NumPy, so that the command line can show the defaults quickly.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from enum import StrEnum
from numbers import Integral
from typing import Any, Self

from riccati_cli.core.choices import Level, Measure, Search, Sign, choice
from riccati_cli.core.errors import UsageError


@dataclass(frozen=True, kw_only=True)
class NetworkOptions:
    """The options of `riccati edges`, by the same names. Other commands take some of them.

    An `fdr` of 1 and a `top` of 0 cut nothing. `rho` None is the model's own for edges. `genes` and
    `module` keep only the edges that touch those, or lie within that. A `resolution` above 1 makes
    modules finer. `min_agreeing` and `by_series` are for several models.
    """

    threshold: float = 0.0
    fdr: float = 0.05
    top: int = 100_000
    measure: Measure = Measure.SCALED
    level: Level = Level.GENE
    rho: float | None = None
    genes: tuple[str, ...] = ()
    search: Search = Search.AUTO
    seed: int = 0
    sign: Sign = Sign.BOTH
    controls: bool = False
    all_genes: bool = False
    no_paralogues: bool = False
    cis: bool = False
    module: int | None = None
    resolution: float = 1.0
    min_agreeing: int = 0
    by_series: bool = False
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.threshold <= 1:
            raise UsageError(f"--threshold applies to weights from 0 to 1, not {self.threshold:g}.")
        if not 0 < self.fdr <= 1:
            raise UsageError(f"--fdr must be above 0 and at most 1, not {self.fdr:g}.")
        if self.top < 0:
            raise UsageError(f"--top must be 0 (for all) or more, not {self.top}.")
        if not 0 < self.resolution < math.inf:
            raise UsageError(f"--resolution must be a number above 0, not {self.resolution:g}.")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise UsageError(f"seed must be a whole number, 0 or more, not {self.seed!r}.")

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Return the options from values as users give them.

        A choice may be a string, and a list may be one item or None. Numbers, such as an array's
        IDs, count as text in a list of names.
        """
        for field in fields(cls):
            if field.name not in given:
                continue
            value = given[field.name]
            if isinstance(field.default, StrEnum):
                given[field.name] = choice(type(field.default), field.name, value)
            elif isinstance(field.default, tuple):
                is_list = isinstance(value, Iterable) and not isinstance(value, str)
                items = () if value is None else value if is_list else [value]
                item_type = field.type.__args__[0]  # type: ignore[union-attr]
                given[field.name] = tuple(dict.fromkeys(map(item_type, items)))
        return cls(**given)


DEFAULTS = NetworkOptions()
