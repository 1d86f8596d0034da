"""What every reader returns."""

from dataclasses import dataclass, field
from enum import Enum, auto

from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.disk_matrix import DiskMatrix
from riccati_cli.store.samples import Samples


class Assay(Enum):
    """What the values are, where the file or its column names say so."""

    ARRAY = auto()
    COUNTS = auto()  # Of reads, perhaps estimated and so with fractions.
    ABUNDANCE = auto()  # FPKM, RPKM, TPM or CPM.
    INTENSITY = auto()  # A scanner's or mass spectrometer's: never counts, even if whole.
    PROPORTION = auto()  # Beta values.
    UNKNOWN = auto()


@dataclass(frozen=True)
class Record:
    """What a file says of itself and its samples."""

    samples: Samples
    title: str = ""
    accession: str = ""
    platform: str = ""
    organism: str = ""
    sequencing: bool = False
    # Whether the samples are DNA, as in a study of copy number.
    genomic: bool = False
    declared_rows: int = 0
    subseries: list[str] = field(default_factory=list)
    supplementary_files: list[str] = field(default_factory=list)
    # Other names for the samples, by which a submitter's table may know them.
    aliases: list[list[str]] = field(default_factory=list)


@dataclass(frozen=True)
class Study:
    """A matrix as it was read, with its labels, before any transform.

    `values` is (n_variables, n_samples), and `ids` and `symbols` label its rows. A sequencing
    series has a record and no rows.
    """

    record: Record
    ids: Strings
    values: DiskMatrix
    assay: Assay
    symbols: Strings | None = None
