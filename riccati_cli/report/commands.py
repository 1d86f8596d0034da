"""The commands that the page offers, ready to be pasted. They name files, and never folders."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.analysis.selection import has_characteristic, where_values
from riccati_cli.core.arrays import Indices
from riccati_cli.modules.options import ModuleOptions
from riccati_cli.network.options import Cutoffs, NetworkOptions
from riccati_cli.report.contents import ReportOptions
from riccati_cli.store.discovery import derived_name
from riccati_cli.store.model import Model
from riccati_cli.store.samples import Samples
from riccati_cli.store.text import printable

# Options whose flag is not simply their name.
_FLAGS = {"kind": "penalty"}


def edges_command(files: Sequence[str], options: NetworkOptions) -> str:
    """Return the command that lists the edges of the network with these options."""
    usual = NetworkOptions(Cutoffs())
    return _command("edges", *files, *_flags(asdict(options), asdict(usual)))


def modules_command(files: Sequence[str], options: ReportOptions) -> str:
    """Return the command that writes the tables of the report's modules."""
    flags = _flags(asdict(options.modules), asdict(ModuleOptions()))
    return _command("modules", *files, *flags, *_study_flags(options))


def descriptive_command(files: Sequence[str], options: ReportOptions) -> str:
    """Return the command for a report with all modules, whatever their q-values."""
    flags = _flags(asdict(replace(options.modules, fdr=1.0)), asdict(ModuleOptions()))
    return _command("report", *files, *flags, "--top", "1000", *_study_flags(options))


def _study_flags(options: ReportOptions) -> Iterator[str]:
    chosen = {
        "gene_sets": [path.name for path in options.gene_sets],
        "data": options.data and options.data.path.name,
        "where": list(options.where),
    }
    return _flags(chosen, dict.fromkeys(chosen))


def refit_command(model: Model, left_out: Indices) -> str:
    """Return the command that fits the model again without these samples, or '' if none can.

    They are named by ID, or by title if a characteristic called `sample` hides the IDs.
    """
    fitted, held_out, provenance = model.solution.samples, model.solution.held_out, model.provenance
    key = next((key for key in ("sample", "title") if _tells_apart(key, fitted, held_out)), None)
    if key is None or "source" not in provenance:
        return ""
    names = where_values(fitted, key)
    where = [word for t in left_out for word in ("--where", f"{key}!={names[t]}")]
    flags = _flags(provenance.get("options", {}), asdict(FitOptions()))
    output = derived_name(Path(model.path.name), ".trimmed.model.h5").name
    return _command("fit", provenance["source"], *flags, *where, "-o", output)


def _tells_apart(key: str, fitted: Samples, held_out: Samples) -> bool:
    """Return whether every sample has its own value for --where `key`, which can be typed."""
    if key != "sample" and not has_characteristic(fitted, key):
        return False
    texts = [text for part in (fitted, held_out) if len(part) for text in where_values(part, key)]
    return len(set(texts)) == len(texts) and all(text == printable(text).strip() for text in texts)


def _flags(chosen: Mapping[str, Any], defaults: Mapping[str, Any]) -> Iterator[str]:
    """Yield the words that ask for each of the `chosen` options that is not the default."""
    for name, value in chosen.items():
        flag = "--" + _FLAGS.get(name, name.replace("_", "-"))
        if name not in defaults or value == defaults[name]:
            continue
        if isinstance(value, Mapping):
            yield from _flags(value, defaults[name])
        elif value is True:
            yield flag
        else:
            for each in value if isinstance(value, list | tuple) else [value]:
                yield flag
                yield str(each).removesuffix(".0") if isinstance(each, float) else str(each)


def _command(*words: str) -> str:
    return printable(shlex.join(["riccati", *words]))
