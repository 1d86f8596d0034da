"""What the table reader is told, and what it returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riccati_cli.ingest.arrow import Strings


@dataclass(frozen=True)
class Layout:
    """Which columns of a table to read, and how it is written."""

    header: list[str]
    text_columns: list[int]
    number_columns: list[int]
    delimiter: str = "\t"
    decimal: str = "."
    quoted: bool = True
    marked: bool = False  # it ends at a marker, not with the file
    ragged: bool = False  # a row may lack its last cells
    advice: str = "Correct it, or leave it empty if it is missing."


@dataclass(frozen=True)
class Rows:
    texts: list[Strings]
    numbers: NDArray[np.float32]
