"""The columns of a dataset: sample IDs and their characteristics."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from urllib.parse import unquote

import h5py

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import listed
from riccati_cli.store.hdf5 import expect_shape
from riccati_cli.store.labels import Labels, read_labels, valid_text, write_labels

# HDF5 reads these as parts of a path.
_ESCAPES = str.maketrans({"%": "%25", "/": "%2F", "\0": "%00"})


@dataclass(frozen=True)
class Samples:
    """The IDs of T samples, and their characteristics, such as tissue or age.

    Each characteristic has one text a sample, which is '' where it is not given.
    """

    ids: list[str]
    characteristics: dict[str, list[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, positions: Iterable[int]) -> "Samples":
        """Return the samples at these positions, in that order."""
        chosen = list(positions)
        return Samples(
            [self.ids[t] for t in chosen],
            {key: [values[t] for t in chosen] for key, values in self.characteristics.items()},
        )

    def values(self, key: str) -> list[str]:
        """Return each sample's value of the characteristic `key`, named in any letter case.

        Raises InputError if there is no such characteristic.
        """
        if key in self.characteristics:
            return self.characteristics[key]
        for name, values in self.characteristics.items():
            if name.casefold() == key.casefold():
                return values
        if not self.characteristics:
            raise InputError(
                f"There is no characteristic '{key}': these samples have none. "
                "Add a sample sheet with `riccati fetch --samples FILE`."
            )
        known = listed(list(self.characteristics), most=20)
        raise InputError(f"There is no characteristic '{key}'. The samples have: {known}.")


def write_samples(parent: h5py.Group, name: str, samples: Samples) -> None:
    """Store the samples' IDs and characteristics in a new group, `name`."""
    group = parent.create_group(name)
    write_labels(group, "id", Labels.of(samples.ids))
    characteristics = group.create_group("characteristics", track_order=True)
    for key, values in samples.characteristics.items():
        if not key:
            raise InputError("A column that describes the samples has no name. Give it one.")
        escaped = "%2E" if key == "." else key.translate(_ESCAPES)
        with valid_text():
            write_labels(characteristics, escaped, Labels.of(values))


def read_samples(group: h5py.Group, count: int | None = None) -> Samples:
    """Return the samples in a group. Raises ValueError if `count` is given and differs."""
    ids = read_labels(expect_shape(group["id"], count)).tolist()
    characteristics = {
        unquote(name): read_labels(expect_shape(array, len(ids))).tolist()
        for name, array in group["characteristics"].items()
    }
    return Samples(ids, characteristics)
