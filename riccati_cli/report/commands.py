"""The commands that the page offers, ready to be pasted. They name files, and never folders."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.core.arrays import Indices
from riccati_cli.core.characteristics import all_numbers
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.modules.options import ModuleOptions
from riccati_cli.network.options import Cutoffs, NetworkOptions
from riccati_cli.report.contents import ReportOptions
from riccati_cli.report.origin import file_name
from riccati_cli.store.discovery import derived_name
from riccati_cli.store.model import Model
from riccati_cli.store.samples import Samples
from riccati_cli.store.text import printable

# Options whose flag is not simply their name.
_FLAGS = {"keep_columns": "keep-column", "drop_columns": "drop-column", "kind": "penalty"}


def edges_command(model: Model, options: NetworkOptions) -> str:
    """Return the command that lists the edges of the network with these options."""
    usual = NetworkOptions(Cutoffs())
    return _command("edges", model.path.name, *_flags(asdict(options), asdict(usual)))


def modules_command(model: Model, options: ReportOptions) -> str:
    """Return the command that writes the tables of the report's modules."""
    flags = _flags(asdict(options.modules), asdict(ModuleOptions()))
    return _command("modules", model.path.name, *flags, *_study_flags(options))


def descriptive_command(model: Model, options: ReportOptions) -> str:
    """Return the command for a report with all modules, whatever their q-values."""
    flags = _flags(asdict(replace(options.modules, fdr=1.0)), asdict(ModuleOptions()))
    return _command("report", model.path.name, *flags, "--top", "1000", *_study_flags(options))


def _study_flags(options: ReportOptions) -> Iterator[str]:
    chosen = {
        "gene_sets": [path.name for path in options.gene_sets],
        "data": options.data and options.data.path.name,
        "where": list(options.where),
    }
    return _flags(chosen, dict.fromkeys(chosen))


def refit_commands(model: Model, left_out: Indices) -> list[str]:
    """Return the commands that fit the model again without these samples, or none if none can.

    `fit --where` does it if a characteristic tells every sample apart, as GEO's titles do.
    Otherwise a table is fetched again without those columns.
    """
    samples, provenance = model.solution.samples, model.provenance
    if not len(left_out) or "source" not in provenance:
        return []
    fit = list(_flags(provenance.get("options", {}), asdict(FitOptions())))
    output = derived_name(Path(model.path.name), ".trimmed.model.h5").name
    if key := _naming_key(samples, model.solution.held_out):
        fit += [word for t in left_out for word in ("--where", f"{key}!={samples.values(key)[t]}")]
        return [_command("fit", provenance["source"], *fit, "-o", output)]

    fetched = provenance.get("dataset", {})
    options = fetched.get("options", {}) | {"output": None, "refresh": False}
    source = file_name(fetched.get("source", ""))
    has_columns = not (fetched.get("title") or options.get("transpose") or source.endswith("h5ad"))
    if not source or not has_columns:
        return []
    options |= {key: file_name(options[key]) for key in ("annotation", "samples") if key in options}
    ids = samples.take(left_out).ids
    options["drop_columns"] = [*options.get("drop_columns", ()), *ids]
    options["keep_columns"] = [name for name in options.get("keep_columns", ()) if name not in ids]
    dataset = output.removesuffix(".model.h5") + ".h5"
    return [
        _command("fetch", source, *_flags(options, asdict(FetchOptions())), "-o", dataset),
        _command("fit", dataset, *fit, "-o", output),
    ]


def _naming_key(fitted: Samples, held_out: Samples) -> str:
    """Return a characteristic that differs for every sample and can be typed, words first."""
    keys = []
    for key, values in fitted.characteristics.items():
        texts = [*values, *held_out.characteristics.get(key, ())]
        typable = all(text == printable(text).strip() for text in (key, *texts))
        if typable and len(set(texts)) == len(texts) and not {"=", "!"} & set(key):
            keys.append(key)
    return min(keys, key=lambda key: all_numbers(fitted.characteristics[key]), default="")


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
