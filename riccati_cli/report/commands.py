"""The commands that the page offers, ready to be pasted. They name files, and never folders."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.core.arrays import Indices
from riccati_cli.design.factors import Question
from riccati_cli.design.selection import has_characteristic, where_values
from riccati_cli.network.options import DECIDE_MODULES, DEFAULTS
from riccati_cli.report.contents import Contents
from riccati_cli.store.discovery import derived_name
from riccati_cli.store.model import Model
from riccati_cli.store.samples import Samples
from riccati_cli.store.text import printable

# Options whose flag is not simply their name.
_FLAGS = {"kind": "penalty"}


def edges_command(contents: Contents) -> str:
    """Return the command that lists the report's edges."""
    chosen = vars(contents.options).copy()
    for name in ("scheduler", "resolution", "modules", "run"):
        del chosen[name]
    return _command("edges", *contents.files, *_flags(chosen, asdict(DEFAULTS)))


def modules_command(contents: Contents) -> str:
    """Return the command that writes the tables of the report's modules."""
    fdr = contents.options.of_modules.fdr
    return _command("modules", *contents.files, *_module_flags(contents, fdr))


def de_command(contents: Contents, question: Question) -> str:
    """Return the command that tests a contrast of one model's, or '' if none has its samples."""
    model, options = contents.models[0], contents.options
    if "source" not in model.provenance or len(model.solution.held_out):
        return ""
    fitted = model.provenance.get("options", {})
    sheet = options.samples or fitted.get("samples")
    chosen = asdict(question) | {
        "where": fitted.get("where"),
        "samples": sheet and Path(sheet).name,
        "level": options.level if options.level != DEFAULTS.level else None,
        "gene_sets": [path.name for path in options.gene_sets],
    }
    return _command("de", model.provenance["source"], *_flags(chosen, dict.fromkeys(chosen)))


def descriptive_command(contents: Contents) -> str:
    """Return the command for a report with all modules, whatever their q-values."""
    return _command("report", *contents.files, *_module_flags(contents, 1.0, "--top", "1000"))


def _module_flags(contents: Contents, fdr: float, *more: str) -> list[str]:
    options = replace(contents.options.of_modules, fdr=fdr)
    inputs = {
        "gene_sets": [path.name for path in options.gene_sets],
        "data": contents.data and contents.data.name,
        "where": list(options.where),
        "samples": options.samples and options.samples.name,
        "survival": list(options.survival),
        "trait": options.trait,
    }
    chosen = {name: getattr(options, name) for name in DECIDE_MODULES if name != "measure"}
    return [*_flags(chosen, asdict(DEFAULTS)), *more, *_flags(inputs, dict.fromkeys(inputs))]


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
    flags = _flags(provenance.get("options", {}), asdict(FitOptions()) | {"samples": None})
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
