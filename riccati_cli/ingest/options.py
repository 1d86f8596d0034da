"""What the user can ask of fetch. The help page imports this, so it stays light."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path


class Transform(StrEnum):
    """The choices of --transform. `counts` divides by size factors, then takes log2(x + 1)."""

    AUTO = "auto"
    NONE = "none"
    LOG2 = "log2"
    LOG2P1 = "log2p1"
    COUNTS = "counts"


@dataclass(frozen=True)
class FetchOptions:
    """One field for each option of `riccati fetch`."""

    output: Path | None = None
    transform: Transform = Transform.AUTO
    platform: str | None = None
    file: str | None = None
    annotation: str | Path | None = None
    samples: Path | None = None
    transpose: bool = False
    sheet: str | None = None
    id_column: str | None = None
    keep_columns: tuple[str, ...] = ()
    drop_columns: tuple[str, ...] = ()
    refresh: bool = False
    na: tuple[str, ...] = ()
    organism: str | None = None
    pseudobulk: str | None = None
    min_expression: float | None = None
    keep_symbols: bool = False
    layer: str | None = None
    explain: bool = False
