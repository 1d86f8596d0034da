"""What the table reader is told, and what it returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.missing import NO_NUMBER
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
    last_texts: int = 0  # or only this many, which hold no numbers
    has_ids: bool = True  # in the first of the text columns
    missing: frozenset[str] = NO_NUMBER
    advice: str = "Correct it, or give it to --na if it means missing."


@dataclass(frozen=True)
class ParsedRows:
    """A block of n rows: an array for each text column, and `numbers` (n, n_number_columns)."""

    texts: list[Strings]
    numbers: NDArray[np.float32]
