"""What the user can choose about a network, and every default.

This module needs no NumPy, so that the command line can show the defaults quickly.
"""

import math
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Self

from riccati_cli.core.choices import Level, Measure, Search, Sign
from riccati_cli.core.errors import UsageError
from riccati_cli.core.options import Options

if TYPE_CHECKING:
    from riccati_cli.store.module_run import ModuleRun

# No other option changes the modules.
DECIDE_MODULES = (
    *("fdr", "resolution", "seed", "rho", "level"),
    *("controls", "all_genes", "search", "cis", "measure"),
)


@dataclass(frozen=True, kw_only=True)
class NetworkOptions(Options):
    """The options of `riccati edges`, by the same names. Other commands take some of them.

    An `fdr` of 1 and a `top` of 0 cut nothing. `rho` None is the model's own for edges. `genes` and
    `module` keep only the edges that touch those, or lie within that. A `resolution` above 1 makes
    modules finer. `min_agreeing` and `by_series` are for several models. `modules` is the folder
    of an earlier `run` of `riccati modules`, which stands in for a new search.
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
    modules: Path | None = None
    run: "ModuleRun | None" = None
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

    @property
    def of_modules(self) -> Self:
        """The options under which the modules were found."""
        return self if self.run is None else self.of(**vars(self) | self.run.options)


@dataclass(frozen=True, kw_only=True)
class QueryOptions(NetworkOptions):
    """The options of `riccati query`, whose `genes` are the query. By default nothing is cut."""

    fdr: float = 1.0
    top: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.genes:
            raise UsageError("Name the query's genes, with --gene NAME or --gene-list FILE.")


DEFAULTS = NetworkOptions()
