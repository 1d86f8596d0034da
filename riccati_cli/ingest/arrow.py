"""To and from Arrow arrays, through their buffers.

pyarrow's own conversions (`array`, `scalar`, `to_numpy`, a Python value as an argument of a
kernel) import pandas, which takes longer than most fetches.
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from riccati_cli.core.arrays import Indices
from riccati_cli.store.labels import Labels, should_pad

Strings: TypeAlias = pa.StringArray


def strings(texts: Iterable[str]) -> Strings:
    """Return these texts as an Arrow array."""
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    data = b"".join(encoded)
    return pa.StringArray.from_buffers(len(encoded), pa.py_buffer(offsets), pa.py_buffer(data))


def blanks(count: int) -> Strings:
    """Return an array of `count` empty texts."""
    offsets = np.zeros(count + 1, np.int32)
    return pa.StringArray.from_buffers(count, pa.py_buffer(offsets), pa.py_buffer(b""))


def joined(parts: Sequence[Strings]) -> Strings:
    """Return the arrays end to end, as one."""
    return pa.concat_arrays(parts) if parts else blanks(0)


def take(texts: Strings, positions: Indices) -> Strings:
    """Return the texts at these positions."""
    return texts.take(_integers(positions))


def take_or_blank(texts: Strings, positions: Indices) -> Strings:
    """Return the texts at these positions, and '' for a position of -1."""
    return take(joined([blanks(1), texts]), positions + 1)


def lengths(texts: Strings) -> NDArray[np.int32]:
    """Return the length of each text, in bytes."""
    return np.diff(_offsets(texts))


def n_filled(texts: Strings) -> int:
    """Return how many texts are not empty."""
    return int(np.count_nonzero(lengths(texts)))


def positions_in(texts: Strings, known: Strings) -> Indices:
    """Return the index at which each text first stands in `known`, or -1."""
    absent = _integers(np.array([-1]))[0]
    return _numbers(pc.fill_null(pc.index_in(texts, value_set=known).cast(pa.int64()), absent))


def equal(first: Strings, second: Strings) -> NDArray[np.bool_]:
    """Return whether each text is the one at the same place in the other array."""
    return _numbers(pc.equal(first, second)).astype(bool)


def distinct(texts: Strings) -> tuple[list[str], Indices]:
    """Return the different texts, and each text's index among them."""
    encoded = texts.dictionary_encode()
    return encoded.dictionary.to_pylist(), _numbers(encoded.indices)


def matching(texts: Strings, pattern: str) -> Indices:
    """Return the positions of the texts that match an RE2 pattern whole, in any letter case."""
    found = pc.match_substring_regex(texts, f"^(?:{pattern})$", ignore_case=True)
    return np.flatnonzero(_numbers(found))


def split(texts: Strings, separator: str) -> tuple[Strings, Indices]:
    """Return the parts of all the texts, and which text each came from."""
    lists = pc.split_pattern(texts, separator)
    return lists.flatten(), _numbers(pc.list_parent_indices(lists))


def whole_numbers(texts: Strings, otherwise: int) -> Indices:
    """Return each text that is only digits as a number, and `otherwise` for the rest."""
    # Up to 18 digits fit in 64 bits.
    valid = _numbers(pc.ascii_is_decimal(texts)).astype(bool) & (lengths(texts) <= 18)
    numbers = np.full(len(texts), otherwise, np.int64)
    numbers[valid] = _numbers(texts if valid.all() else take(texts, np.flatnonzero(valid)))
    return numbers


def to_labels(texts: Strings) -> Labels:
    """Return the texts as `Labels`, the form in which they are stored."""
    width = int(lengths(texts).max(initial=0))
    if width == 0:
        return Labels.blank(len(texts))
    if not should_pad(len(texts), width):
        return Labels.of(texts.to_pylist())
    # This kernel counts bytes, whatever the text. Padding may take it past 32-bit offsets.
    wide = texts.cast(pa.large_string()) if len(texts) * width >= 2**31 else texts
    padded = pc.ascii_rpad(wide, width=width, padding="\0")
    return Labels(np.frombuffer(padded.buffers()[2], f"S{width}", len(texts)))


def from_labels(labels: Labels) -> Strings:
    """Return labels of a fixed width as an Arrow array."""
    padded = np.ascontiguousarray(labels.encoded).view(np.uint8)
    offsets = np.append(0, np.cumsum(np.strings.str_len(labels.encoded))).astype(np.int32)
    data = pa.py_buffer(padded[padded != 0])
    return pa.StringArray.from_buffers(len(labels), pa.py_buffer(offsets), data)


def release_memory() -> None:
    """Return to the system what Arrow has freed, which NumPy cannot otherwise use."""
    pa.default_memory_pool().release_unused()


def _offsets(texts: Strings) -> NDArray[np.int32]:
    if len(texts) == 0:
        return np.zeros(1, np.int32)
    return np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1, 4 * texts.offset)


def _integers(values: NDArray[Any]) -> pa.Array:
    data = pa.py_buffer(np.ascontiguousarray(values, np.int64))
    return pa.Array.from_buffers(pa.int64(), len(values), [None, data])


def _numbers(array: pa.Array) -> Indices:
    if len(array) == 0:
        return np.zeros(0, np.int64)
    array = array.cast(pa.int64())
    return np.frombuffer(array.buffers()[1], np.int64, len(array), 8 * array.offset).copy()
