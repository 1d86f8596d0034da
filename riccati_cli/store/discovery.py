"""Finding the dataset or model that the user left unnamed, and naming what is made from it."""

from collections.abc import Sequence
from pathlib import Path

from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import Reporter
from riccati_cli.store.hdf5 import Kind, kind_of

_SUFFIXES = (".h5", ".hdf5", ".hdf")
# A page names its generator, and a table its columns, within this many bytes.
_START_BYTES = 2048


def resolve(path: Path | None, kind: Kind | None, reporter: Reporter) -> Path:
    """Return `path`, or else the newest file of this kind in the current folder.

    A `kind` of None takes a dataset or a model. Raises InputError if there is none.
    """
    if path is not None:
        return path
    newer: list[Path] = []
    for candidate in _newest_first(Path()):
        try:
            found = kind_of(candidate)
        except InputError as error:
            reporter.warn(f"Passing over a file: {error}")
            continue
        if found and kind in (found, None):
            reporter.note(f"Using {candidate}, the newest {found} here.")
            if newer:
                reporter.warn(
                    f"The dataset {newer[0]} is newer than this model. `riccati fit` fits it."
                )
            return candidate
        if found == "dataset":
            newer.append(candidate)
    first = "fit" if kind == "model" else "fetch"
    raise InputError(
        f"There is no {kind or 'dataset or model'} in this folder. "
        f"Run `riccati {first}` first, or name a file."
    )


def derived_name(source: Path, suffix: str) -> Path:
    """Return the name, in the current folder, of a file that is made from `source`.

    data/GSE1.model.h5 and '.sparse.h5' give GSE1.sparse.h5.
    """
    stem = source.stem if source.suffix.lower() in _SUFFIXES else source.name
    return Path(stem.removesuffix(".model") + suffix)


def result_name(models: Sequence[Path], suffix: str) -> Path:
    """Return the default name of what is made from one model, or from the consensus of several."""
    return derived_name(models[0] if len(models) == 1 else Path("consensus"), suffix)


def default_output(path: Path, kind: Kind | bytes) -> Path:
    """Return `path`, a name that the user did not choose, unless a file of theirs has it.

    It may replace only a riccati file of the same `kind`: a dataset, a model, or a text file that
    has these bytes near its start. Raises UsageError otherwise.
    """
    if not path.is_file():
        return path
    if isinstance(kind, bytes):
        with path.open("rb") as stream:
            is_ours = kind in stream.read(_START_BYTES)
    else:
        try:
            is_ours = kind_of(path) == kind
        except InputError:
            is_ours = False
    if not is_ours:
        raise UsageError(
            f"{path} is already here, and is not what this command writes. It was left alone: "
            "move it, or name the output with -o."
        )
    return path


def _newest_first(folder: Path) -> list[Path]:
    files = [p for p in folder.iterdir() if p.suffix.lower() in _SUFFIXES and p.is_file()]
    # macOS keeps metadata in hidden files of the same name.
    files = [path for path in files if not path.name.startswith("._")]
    return sorted(files, key=lambda p: (p.stat().st_mtime_ns, p.name), reverse=True)
