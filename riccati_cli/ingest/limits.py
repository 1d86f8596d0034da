"""What fetch refuses to read. Each limit is well above anything that GEO holds."""

from riccati_cli.core.errors import InputError

MB, GB = 10**6, 10**9

LINE_BYTES = 64 * MB
COLUMNS = 1_000_000
ROWS = 50_000_000
LABEL_BYTES = 1 * GB  # all the IDs and symbols of one table, which are held in memory
METADATA_LINES = 3_000_000
METADATA_BYTES = 256 * MB
CHARACTERISTICS = 1_000
UNPACKED_BYTES = 200 * GB
WORKBOOK_BYTES = 1 * GB
WORKBOOK_ROWS = 1_048_576
WORKBOOK_CELLS = 50_000_000
ARCHIVE_FILES = 100_000  # or files in a folder
ARCHIVE_HEADER_BYTES = 1 * MB  # one file's name and attributes, which are held in memory
PSEUDOBULK_SUMS = 250_000_000  # groups × genes, which are held in memory
DOWNLOAD_BYTES = 50 * GB
PAGE_BYTES = 64 * MB  # a folder listing, or the start of a record

# Tables pack about 3 to 1, and sparse counts up to 100 to 1. Small files are not held to this.
PACKING_RATIO = 500
PACKING_GRACE_BYTES = 16 * MB


def enforce(amount: int, limit: int, name: str, unit: str) -> None:
    """Raise InputError if the file `name` has an `amount` of `unit` above the limit."""
    if amount > limit:
        raise InputError(
            f"{name} is over riccati's limit of {limit:,} {unit}. "
            "Check that it is the right file, and that it is not damaged."
        )


def enforce_packing(unpacked: int, packed: int, name: str) -> None:
    """Raise InputError if `packed` bytes have unpacked to more than any real table would."""
    if unpacked > PACKING_GRACE_BYTES:
        enforce(unpacked // max(packed, 1), PACKING_RATIO, name, "unpacked bytes a packed byte")
