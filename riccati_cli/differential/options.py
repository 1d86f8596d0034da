"""What the user can choose about differential expression."""

from dataclasses import dataclass
from pathlib import Path

from riccati_cli.core.choices import Level
from riccati_cli.core.errors import UsageError
from riccati_cli.core.options import Options

# The false discovery rate at which genes and sets are counted as responding.
FDR = 0.05


@dataclass(frozen=True, kw_only=True)
class DeOptions(Options):
    """The options of `riccati de`, by the same names."""

    by: str
    case: str | None = None
    control: str | None = None
    adjust: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    group_by: str | None = None
    level: Level = Level.GENE
    gene_sets: tuple[Path, ...] = ()
    samples: Path | None = None

    def __post_init__(self) -> None:
        if self.level == Level.REGION:
            raise UsageError("de tests genes or probes, not regions. Use --level probe.")
