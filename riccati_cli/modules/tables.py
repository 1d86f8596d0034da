"""The tables of a study of modules, and the folder that holds them."""

import math
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.errors import ResourceError, UsageError
from riccati_cli.modules.findings import Candidates
from riccati_cli.modules.functions import Functions
from riccati_cli.modules.pooled import Strengths
from riccati_cli.modules.preservation import CONNECTIVITY, DENSITY, Preservation
from riccati_cli.modules.result import Modules
from riccati_cli.modules.study import ModuleStudy
from riccati_cli.modules.summary import flag
from riccati_cli.modules.survival import Survival
from riccati_cli.modules.traits import TraitAssociations
from riccati_cli.modules.validation import Validation
from riccati_cli.store.atomic import atomic_path
from riccati_cli.store.samples import Samples
from riccati_cli.store.text import write_table

_EIGENGENES = "sample\n", "sample\t1\n", "sample\t1\t2\n", "sample\t1\t2\t"
# How each table begins, which tells one of an earlier run from a file of the user's own.
_HEADERS = {
    "modules": ("module\tsize\tq_value\thubs\t",),
    "members": ("gene\tmodule\tmembership\tprimary\t",),
    "eigengenes": _EIGENGENES,
    "traits": ("module\ttrait\teffect\tp_value\t",),
    "survival": ("module\tendpoint\thazard_ratio\tlow\t",),
    "enrichment": ("module\tset\toverlap\tset_size\t",),
    "preservation": ("module\tz\tz_density\t",),
    "validation": ("module\ttrait\teffect\tvalidation_effect\t",),
    "validation_eigengenes": _EIGENGENES,
    "candidates": ("gene\tmodule\tmembership\tgene_significance\t",),
    "series": ("module\tseries\tgenes\t",),
}


@dataclass(frozen=True, eq=False)
class Table:
    """`columns` gives each column's name and type. In `rows`, NaN is a number that is missing."""

    columns: dict[str, type]
    rows: Sequence[Sequence[Any]]


def study_tables(study: ModuleStudy) -> dict[str, Table]:
    """Return the tables of `riccati modules`, by the names of their files, less the .tsv."""
    tables = {
        "modules": _modules(study),
        "members": _members(study.modules),
        "eigengenes": _eigengenes(study.modules.samples, study.modules.eigengenes),
        "traits": _traits(study.traits),
        "enrichment": _enrichment(study.functions),
    }
    if study.survival is not None:
        tables["survival"] = _survival(study.survival)
    if study.candidates is not None:
        tables["candidates"] = _candidates(study.modules, study.candidates)
    if study.preservation is not None:
        tables["preservation"] = _preservation(study.preservation)
    if (validation := study.validation) is not None:
        tables["validation"] = _validation(validation)
        tables["validation_eigengenes"] = _eigengenes(validation.samples, validation.eigengenes)
    if study.strengths is not None:
        tables["series"] = _series(study.strengths)
    return tables


@contextmanager
def table_folder(folder: Path, left_out: Container[str]) -> Iterator[None]:
    """Make sure that the tables can go in `folder`. If it is new and the block fails, it goes.

    `left_out` names the tables that may not be written.
    """
    if str(folder) == "-" or (folder.exists() and not folder.is_dir()):
        raise UsageError(
            f"{folder} is not a folder, and there are several tables. Name one with -o."
        )
    _refuse_replacing(folder, (name for name in _HEADERS if name not in left_out))
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = str(error.strerror).lower()
        raise ResourceError(f"Cannot write {folder}: {cause}. Write elsewhere with -o.") from error
    try:
        yield
    except BaseException:
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        raise


def write_tables(tables: dict[str, Table], folder: Path) -> None:
    """Replace the tables of an earlier run, once all of these are whole. Other files stay."""
    _refuse_replacing(folder, tables)
    with ExitStack() as renames:
        for name, table in tables.items():
            partial = renames.enter_context(atomic_path(folder / f"{name}.tsv"))
            with partial.open("w", encoding="utf-8", newline="\n") as stream:
                write_table(stream, list(table.columns), ([*map(_cell, row)] for row in table.rows))
    for stale in (folder / f"{name}.tsv" for name in _HEADERS if name not in tables):
        if _is_ours(stale):
            stale.unlink()


def _refuse_replacing(folder: Path, names: Iterable[str]) -> None:
    for path in (folder / f"{name}.tsv" for name in names):
        if path.exists() and not _is_ours(path):
            raise UsageError(
                f"{path} is already here, and is not what this command writes. It was left alone: "
                "move it, or name another folder with -o."
            )


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open(encoding="utf-8", errors="replace") as stream:
        return stream.readline(100).startswith(_HEADERS[path.stem])


def _cell(value: object) -> object:
    """R and pandas both read TRUE and FALSE as truth values, and an empty cell as missing."""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    return None if isinstance(value, float) and math.isnan(value) else value


def _modules(study: ModuleStudy) -> Table:
    columns = {"module": int, "size": int, "q_value": float, "hubs": str, "function": str}
    columns |= {"variance_explained": float, "flag": str, "trait": str, "trait_effect": float}
    columns |= {"within": int}
    traits, rows = study.traits, []
    for module, function in zip(study.modules.modules, study.functions.names, strict=True):
        number, trait, effect = module.number, "", math.nan
        if (best := traits.best(number)) is not None:
            trait, effect = traits.traits[best].name, float(traits.effects[number - 1, best])
        found = number, module.size, module.q_value, ",".join(module.hubs), function
        within = int(study.modules.within[number - 1])
        rows.append(
            (
                *found,
                module.variance_explained,
                flag(module, study.functions),
                trait,
                effect,
                within,
            )
        )
    return Table(columns, rows)


def _members(modules: Modules) -> Table:
    columns = {"gene": str, "module": int, "membership": float, "primary": bool, "id": str}
    members, nodes = modules.members, modules.nodes
    genes, ids = nodes.names[members.gene], nodes.variables.ids[members.gene]
    numbers = (each.tolist() for each in (members.module, members.membership, members.primary))
    return Table(columns, list(zip(genes.tolist(), *numbers, ids.tolist(), strict=True)))


def _eigengenes(samples: Samples, eigengenes: Floats) -> Table:
    columns: dict[str, type] = {str(place + 1): float for place in range(len(eigengenes))}
    rows = list(zip(samples.ids, *eigengenes.tolist(), strict=True))
    return Table({"sample": str} | columns, rows)


def _traits(found: TraitAssociations) -> Table:
    columns = {"module": int, "trait": str, "effect": float, "p_value": float, "q_value": float}
    columns |= {"samples": int, "compares": str}
    matrices = found.effects, found.p_values, found.q_values
    rows = [
        (
            module + 1,
            found.traits[trait].name,
            *(float(matrix[module, trait]) for matrix in matrices),
            found.tests[trait].count,
            found.tests[trait].compares,
        )
        for module, p_values in enumerate(found.p_values)
        for trait in p_values.argsort(kind="stable")
    ]
    return Table(columns, rows)


def _survival(found: Survival) -> Table:
    columns: dict[str, type] = {"module": int, "endpoint": str}
    columns |= dict.fromkeys(["hazard_ratio", "low", "high", "p_value", "q_value"], float)
    columns |= {"events": int, "samples": int}
    rows = [
        (place + 1, test.endpoint.time, *map(float, numbers), test.n_events, test.count)
        for test, q_values in zip(found.tests, found.q_values, strict=True)
        for place, numbers in enumerate(
            zip(*test.hazards.ratios, test.hazards.p_values, q_values, strict=True)
        )
    ]
    return Table(columns, sorted(rows, key=itemgetter(0)))


def _candidates(modules: Modules, candidates: Sequence[Candidates]) -> Table:
    columns = {"gene": str, "module": int, "membership": float, "gene_significance": float}
    columns |= {"q_value": float, "p_value": float, "trait": str, "module_q_value": float}
    rows: list[Sequence[Any]] = []
    for each in candidates:
        members, found = each.members, each.association
        own = members.module, members.membership, each.significance, each.q_values, each.p_values
        shared = found.outcome.label, float(found.q_values[members.module[0] - 1])
        genes = modules.nodes.names[members.gene].tolist()
        rows += [(*row, *shared) for row in zip(genes, *(x.tolist() for x in own), strict=True)]
    return Table(columns, rows)


def _validation(found: Validation) -> Table:
    columns: dict[str, type] = {"module": int, "trait": str}
    columns |= dict.fromkeys(["effect", "validation_effect", "p_value", "q_value"], float)
    columns |= {"samples": int, "discovery_q_value": float, "replicated": bool, "measure": str}
    rows = []
    for each in found.replications:
        ours, theirs, replicated = each.discovery, each.validation, each.replicated.tolist()
        measure = "log hazard ratio" if ours.outcome.is_endpoint else "r"
        numbers = np.transpose([ours.effects, theirs.effects, theirs.p_values, theirs.q_values])
        rows += [
            (k + 1, ours.outcome.label, *numbers[k].tolist(), each.count, q, replicated[k], measure)
            for k, q in enumerate(ours.q_values.tolist())
        ]
    return Table(columns, sorted(rows, key=itemgetter(0)))


def _enrichment(functions: Functions) -> Table:
    columns = {"module": int, "set": str, "overlap": int, "set_size": int, "odds_ratio": float}
    columns |= {"p_value": float, "q_value": float, "genes": str, "source": str}
    rows = [
        (
            *(term.module, term.name, term.overlap, term.set_size, term.odds_ratio),
            *(term.p_value, term.q_value, ",".join(term.genes), term.source),
        )
        for terms in functions.terms
        for term in terms
    ]
    return Table(columns, rows)


def _preservation(found: Preservation) -> Table:
    names = DENSITY + CONNECTIVITY
    columns = {"module": int, "z": float, "z_density": float, "z_connectivity": float}
    columns |= {"evidence": str, "shared_genes": int, "reference_correlation": float}
    columns |= dict.fromkeys([*names, *(f"z_{name}" for name in names)], float)
    summary = (each.tolist() for each in (found.z_summary, found.z_density, found.z_connectivity))
    parts = [found.n_genes, found.reference_correlation, *found.statistics.T, *found.z.T]
    numbers = range(1, len(found.n_genes) + 1)
    rows = zip(numbers, *summary, found.evidence, *(each.tolist() for each in parts), strict=True)
    return Table(columns, list(rows))


def _series(found: Strengths) -> Table:
    rows = [
        (module + 1, found.names[s], int(n_genes), float(found.correlations[module, s]))
        for (module, s), n_genes in np.ndenumerate(found.n_genes)
    ]
    return Table({"module": int, "series": str, "genes": int, "mean_correlation": float}, rows)
