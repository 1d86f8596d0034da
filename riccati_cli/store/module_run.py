"""The `riccati-modules` format: the modules that one run found, in its folder of tables."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, row_blocks
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import counted
from riccati_cli.core.version import __version__
from riccati_cli.store.atomic import atomic_path
from riccati_cli.store.model import Model

FILE_NAME = "modules.json"
FORMAT_VERSION = 1
_FORMAT = "riccati-modules"
# The fingerprint lies within this many bytes of the file's start.
_START_BYTES = 512
_ARRAYS = {
    "q_values": float,
    "background": int,
    "module": int,
    "node": int,
    "weight": float,
    "primary": bool,
}


@dataclass(frozen=True, eq=False)
class ModuleRun:
    """The modules that were found in the models of this `fingerprint`, under these `options`.

    `q_values` has one for each module, and `background` the nodes that could have been members.
    The next five have an entry for each member of each `module`: its `gene`, that gene's place
    among the nodes, its `weight` in the eigengene, and whether this is its `primary` module.
    `warnings` and `notes` are what the search said.
    """

    writer_version: str
    fingerprint: str
    options: dict[str, Any]
    warnings: list[str]
    notes: list[str]
    q_values: Floats
    background: Indices
    module: Indices
    gene: list[str]
    node: Indices
    weight: Floats
    primary: Mask

    def __len__(self) -> int:
        return len(self.q_values)

    def members(self, number: int) -> Indices:
        """Return the nodes of a module in ascending order, or raise InputError if there is none."""
        if not 1 <= number <= len(self):
            raise InputError(
                f"There is no module {number}: these options give {counted(len(self), 'module')}. "
                "--modules FOLDER takes those of another run of `riccati modules`."
            )
        return np.sort(self.node[self.module == number])

    def primary_modules(self, n_nodes: int) -> Indices:
        """Return the number of each node's primary module, or 0 if it is in none."""
        numbers = np.zeros(n_nodes, np.int64)
        numbers[self.node[self.primary]] = self.module[self.primary]
        return numbers


def fingerprint(models: Sequence[Model]) -> str:
    """Return a SHA-256 of all that modules depend on in these models, in whatever order.

    It is of their contents, so a file may be copied or renamed.
    """
    return _digest(sorted(map(_model_digest, models)))


def _model_digest(model: Model) -> str:
    solution, variables = model.solution, model.variables
    samples, sparsity = solution.samples, model.sparsity
    keys = [model.group_by, *(each.key for each in solution.covariates)]
    settings = [
        *(solution.penalty, solution.scaling, solution.rank_normal, solution.covariates),
        *(solution.edge_rho, model.rho_was_given, model.has_filled_cells, sparsity is None),
        *(samples.ids, [samples.values(key) for key in keys if key]),
        model.provenance.get("dataset", {}).get("organism"),
    ]
    if (positions := variables.positions) is not None:
        settings += [positions.chromosomes.tolist(), positions.bases.tolist()]
    digest = hashlib.sha256(repr(settings).encode())
    for labels in (variables.ids, variables.symbols):
        digest.update("\n".join(labels.tolist()).encode())
    for array in (solution.spectrum, solution.pc_scores, *model.read_moments()):
        digest.update(np.ascontiguousarray(array).data)
    for rows in row_blocks(model.factor.shape):
        digest.update(np.ascontiguousarray(model.factor[rows]).data)
    return digest.hexdigest()


def read_run(folder: Path) -> ModuleRun:
    """Return the run that is stored in a folder of `riccati modules`, or raise InputError."""
    path = folder / FILE_NAME
    again = "Run `riccati modules` again."
    if not path.is_file():
        cause = f"has no {FILE_NAME}" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder} {cause}. Name a folder that `riccati modules` wrote.")
    try:
        stored = json.loads(path.read_bytes())
        if not _is_ours(stored):
            raise InputError(f"{path} was not written by `riccati modules`.")
        if (version := stored["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and riccati {__version__} reads up to "
                f"version {FORMAT_VERSION}. Upgrade riccati."
            )
        if stored.pop("sha256") != _digest(stored):
            raise InputError(f"{path} is damaged, or was edited. {again}")
        del stored["format"], stored["format_version"]
        return ModuleRun(**stored | {k: np.array(stored[k], kind) for k, kind in _ARRAYS.items()})
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {str(error.strerror).lower()}.") from error
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is cut short or damaged. {again}") from error


def folders_with(models_fingerprint: str) -> list[Path]:
    """Return the folders in the current one that have modules of these models, newest first."""
    found = []
    for path in Path().glob(f"*/{FILE_NAME}"):
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as stream:
                    if models_fingerprint.encode() in stream.read(_START_BYTES):
                        found.append((path.stat().st_mtime_ns, path.parent))
    return [folder for _, folder in sorted(found, reverse=True)]


@contextmanager
def storing(run: ModuleRun, folder: Path) -> Iterator[None]:
    """Store the run in `folder` if the block, which writes its tables, succeeds."""
    path, is_foreign = folder / FILE_NAME, False
    # What is not JSON at all is taken for a damaged file of ours.
    with suppress(OSError, ValueError, RecursionError):
        is_foreign = path.is_file() and not _is_ours(json.loads(path.read_bytes()))
    if is_foreign:
        raise UsageError(
            f"{path} is already here, and is not what this command writes. It was left alone: "
            "move it, or name another folder with -o."
        )
    stored = {"format": _FORMAT, "format_version": FORMAT_VERSION, **vars(run)}
    stored |= {name: getattr(run, name).tolist() for name in _ARRAYS}
    with atomic_path(path) as partial:
        partial.write_bytes(json.dumps(stored | {"sha256": _digest(stored)}).encode() + b"\n")
        yield


def _is_ours(stored: object) -> bool:
    return isinstance(stored, dict) and stored.get("format") == _FORMAT


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
