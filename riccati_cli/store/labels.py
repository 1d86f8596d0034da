"""Columns of text by the million: variable IDs and gene symbols."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.arrays import Indices, Mask
from riccati_cli.core.errors import InputError

# Fixed-width strings are read and written at the speed of numbers, but one long label pads all
# the rest. Past this many bytes a label, and this many in all, each takes its own length.
MAX_PADDED_WIDTH = 48
MAX_PADDED_BYTES = 2**22


@contextmanager
def valid_text() -> Iterator[None]:
    """Turn a failure to encode text, which has a lone surrogate, into an error that quotes it."""
    try:
        yield
    except UnicodeEncodeError as error:
        near = error.object[max(error.start - 20, 0) : error.end + 20]
        raise InputError(
            f"{near!a} is not valid text. Read its source with the right encoding, or rename it."
        ) from error


def should_pad(count: int, width: int) -> bool:
    """Return whether to store `count` labels at the fixed `width` of the longest, in bytes."""
    return width <= MAX_PADDED_WIDTH or count * width <= MAX_PADDED_BYTES


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of UTF-8 text, as a fixed-width bytes array or an object array of bytes."""

    encoded: NDArray[Any]

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Labels":
        """Return these texts as labels."""
        with valid_text():
            encoded = [text.encode() for text in texts]
        width = max(map(len, encoded), default=1) or 1
        return cls(np.array(encoded, f"S{width}" if should_pad(len(encoded), width) else object))

    @classmethod
    def blank(cls, count: int) -> "Labels":
        """Return `count` empty labels."""
        return cls(np.zeros(count, "S1"))

    def __len__(self) -> int:
        return len(self.encoded)

    def __getitem__(self, selection: slice | Indices | Mask) -> "Labels":
        return Labels(self.encoded[selection])

    def followed_by(self, other: "Labels") -> "Labels":
        """Return these labels and then the others."""
        return Labels(np.concatenate([self.encoded, other.encoded]))

    def tolist(self) -> list[str]:
        """Return the labels as strings. Bytes that are not UTF-8 become U+FFFD."""
        return [text.decode(errors="replace") for text in self.encoded.tolist()]

    def filled(self) -> Mask:
        """Return a mask of the labels that are not empty."""
        return np.asarray(self.encoded != b"")

    def start_with(self, prefixes: Iterable[str]) -> Mask:
        """Return a mask of the labels that begin with one of these prefixes."""
        encoded = [prefix.encode() for prefix in prefixes]
        # Few labels have even the right first letter, and comparing one byte is far quicker.
        found = np.isin(self.encoded.astype("S1").view(np.uint8), [each[0] for each in encoded])
        heads = self.encoded[found].astype(f"S{max(map(len, encoded))}")
        found[found] = np.any([np.strings.startswith(heads, each) for each in encoded], axis=0)
        return found

    def positions_in(self, other: "Labels") -> Indices:
        """Return the index of each label in `other`, or -1 where it is absent."""
        if np.array_equal(self.encoded, other.encoded):
            return np.arange(len(self))
        order = np.argsort(other.encoded, kind="stable")
        found = np.searchsorted(other.encoded[order], self.encoded)
        positions = order[np.minimum(found, len(other) - 1)]
        return np.where(other.encoded[positions] == self.encoded, positions, -1)


def write_labels(group: h5py.Group, name: str, labels: Labels) -> None:
    """Store labels as the array `name` of an HDF5 group."""
    encoded = labels.encoded
    if encoded.dtype.kind == "S":
        group[name] = encoded.view(h5py.string_dtype("utf-8", encoded.dtype.itemsize))
    else:
        group.create_dataset(name, data=encoded, dtype=h5py.string_dtype("utf-8"))


def read_labels(array: h5py.Dataset) -> Labels:
    """Return the labels in an HDF5 array. Raises ValueError if it is not a column of text."""
    if array.ndim != 1 or h5py.check_string_dtype(array.dtype) is None:
        raise ValueError(f"{array.name} is not a column of text")
    encoded = array[()]
    # The view drops h5py's metadata from the type, which NumPy cannot always carry.
    return Labels(encoded.view(encoded.dtype.str) if encoded.dtype.kind == "S" else encoded)


@dataclass(frozen=True, eq=False)
class Positions:
    """Each variable's chromosome, such as 'chr8' or '' if unknown, and its base on it."""

    chromosomes: Labels
    bases: Indices

    def __getitem__(self, selection: slice | Indices | Mask) -> "Positions":
        return Positions(self.chromosomes[selection], self.bases[selection])


@dataclass(frozen=True, eq=False)
class Variables:
    """The rows of a dataset or model. A symbol is '' for no gene and 'A///B' for several."""

    ids: Labels
    symbols: Labels
    positions: Positions | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, selection: slice | Indices | Mask) -> "Variables":
        positions = None if self.positions is None else self.positions[selection]
        return Variables(self.ids[selection], self.symbols[selection], positions)

    @property
    def gene_names(self) -> Labels:
        """Each variable's symbol, which may be ''. If none has one, the IDs name the genes."""
        return self.symbols if self.symbols.filled().any() else self.ids

    def followed_by(self, other: "Variables") -> "Variables":
        """Return these variables and then the others. Positions are kept if either has them."""
        if not len(other):
            return self
        positions = None
        if self.positions or other.positions:
            first, second = (
                part.positions or Positions(Labels.blank(len(part)), np.zeros(len(part), np.int64))
                for part in (self, other)
            )
            bases = np.concatenate([first.bases, second.bases])
            positions = Positions(first.chromosomes.followed_by(second.chromosomes), bases)
        ids, symbols = self.ids.followed_by(other.ids), self.symbols.followed_by(other.symbols)
        return Variables(ids, symbols, positions)


def write_variables(file: h5py.File, variables: Variables) -> None:
    """Store the IDs, symbols and any positions in a new group, `variables`."""
    group = file.create_group("variables")
    write_labels(group, "id", variables.ids)
    write_labels(group, "symbol", variables.symbols)
    if variables.positions is not None:
        write_labels(group, "chromosome", variables.positions.chromosomes)
        group["position"] = variables.positions.bases


def read_variables(file: h5py.File, count: int) -> Variables:
    """Return the group `variables`. Raises ValueError unless it describes `count` rows."""
    ids, symbols = (read_labels(file[f"variables/{name}"]) for name in ("id", "symbol"))
    if not len(ids) == len(symbols) == count:
        raise ValueError(f"/variables does not describe {count:,} variables")
    if "variables/position" not in file:
        return Variables(ids, symbols)
    chromosomes, bases = read_labels(file["variables/chromosome"]), file["variables/position"]
    if len(chromosomes) != count or bases.shape != (count,) or bases.dtype.kind not in "iu":
        raise ValueError(f"/variables does not give the positions of {count:,} variables")
    return Variables(ids, symbols, Positions(chromosomes, bases[()]))
