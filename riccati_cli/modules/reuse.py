"""Finding modules once: which earlier run a command may take them from.

The search and SciPy are slow to load, so they are imported only if no run serves.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import Reporter
from riccati_cli.core.version import __version__
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.options import DECIDE_MODULES, DEFAULTS, NetworkOptions
from riccati_cli.search.runner import Runner
from riccati_cli.store.discovery import result_name
from riccati_cli.store.model import Model
from riccati_cli.store.module_run import FILE_NAME, ModuleRun, fingerprint, folders_with, read_run

if TYPE_CHECKING:
    from riccati_cli.modules.result import Modules

Chosen = TypeVar("Chosen", bound=NetworkOptions)
# With --module, these choose among the edges of a module that the user has already seen.
_OF_EDGES = ("fdr", "measure")


def with_earlier_run(models: Sequence[Model], options: Chosen, reporter: Reporter) -> Chosen:
    """Return the options with the `run` whose modules to take, or with none, and say which.

    That is the run of --modules. Otherwise it is one of these models, options and release: the
    `run` given, or else the newest in a folder here.
    """
    own = fingerprint(models)
    if options.modules is not None:
        return _with_named_run(options.modules, own, options, reporter)
    runs = {"the last call of modules()": options.run} if options.run is not None else {}
    usual, folders = result_name([model.path for model in models], ".modules"), folders_with(own)
    if usual not in folders and (usual / FILE_NAME).exists():
        folders.append(usual)
    for folder in folders:
        try:
            runs[str(folder)] = read_run(folder)
        except InputError as error:
            reporter.warn(f"Passing over stored modules: {error}")

    for ignored in [(), _OF_EDGES] if options.module is not None else [()]:
        for place, run in runs.items():
            if not _difference(run, own, options, ignored):
                reporter.note(f"Using the modules of {place}.")
                return replace(options, run=run)
    if runs:
        place, run = next(iter(runs.items()))
        cause = _difference(run, own, options, _OF_EDGES if options.module is not None else ())
        text = f"The modules of {place} were found {cause}, so these are found anew, and their "
        text += "numbers may differ."
        if run.fingerprint == own and run is not options.run:
            text += f" --modules {place} takes those."
        (reporter.note if options.module is None else reporter.warn)(text)
    elif options.module is not None and options.fdr != DEFAULTS.fdr:
        reporter.warn(
            f"No modules of this model are stored here, so module {options.module} is that of "
            f"`riccati modules --fdr {options.fdr:g}`. --modules FOLDER takes those of another run."
        )
    return replace(options, run=None)


def _with_named_run(folder: Path, own: str, options: Chosen, reporter: Reporter) -> Chosen:
    run = read_run(folder)
    if run.fingerprint != own:
        raise InputError(
            f"The modules of {folder} were found in another model, or in another fit or set of "
            "models. Name the same ones, or run `riccati modules` again."
        )
    options = replace(options, run=run)
    level = options.of_modules.level
    if options.level not in (level, DEFAULTS.level):
        raise UsageError(f"The modules of {folder} are of {level}s, so leave out --level.")
    at_level = "" if level == options.level else f", at its --level {level}"
    reporter.note(f"Using the modules of {folder}{at_level}.")
    return replace(options, level=level)


def _difference(run: ModuleRun, own: str, options: NetworkOptions, ignored: Sequence[str]) -> str:
    """Return how a run differs from the one that is wanted, or '' if it does not."""
    if run.fingerprint != own:
        return "in another model or fit"
    if run.writer_version != __version__:
        return f"by riccati {run.writer_version}"
    flags = [
        "--" + name.replace("_", "-")
        for name, value in _deciding(options).items()
        if name not in ignored and run.options.get(name) != value
    ]
    return f"with another {' and '.join(flags)}" if flags else ""


def _deciding(options: NetworkOptions) -> dict[str, Any]:
    """Return the options that decide the modules, as plain values."""
    return {name: np.asarray(getattr(options, name)).item() for name in DECIDE_MODULES}


def module_run(
    consensus: Consensus, options: NetworkOptions, runner: Runner, reporter: Reporter
) -> ModuleRun:
    """Return each module's genes: those of the options' `run`, or else those of a new search."""
    if (run := options.run) is None:
        return _search(consensus, options, runner, reporter)[1]
    names = consensus.nodes.names
    if run.background.max(initial=-1) >= len(names) or names[run.node].tolist() != run.gene:
        raise InputError(
            f"The stored modules are of riccati {run.writer_version}, which named this model's "
            f"genes otherwise. Delete their {FILE_NAME}, and run `riccati modules` again."
        )
    for text in run.warnings:
        reporter.warn(text)
    for text in run.notes:
        reporter.note(text)
    return run


def described_modules(
    consensus: Consensus, options: NetworkOptions, runner: Runner, reporter: Reporter
) -> tuple["Modules", ModuleRun]:
    """Return the modules with their eigengenes, and then as `module_run` gives them."""
    from riccati_cli.modules.result import Modules, node_profiles

    if options.run is None:
        return _search(consensus, options, runner, reporter)
    run = module_run(consensus, options, runner, reporter)
    found = [(run.members(n), q_value) for n, q_value in enumerate(run.q_values.tolist(), 1)]
    profiles = node_profiles(consensus)
    return Modules.of(found, consensus.nodes, run.background, consensus.samples, profiles), run


def _search(
    consensus: Consensus, options: NetworkOptions, runner: Runner, reporter: Reporter
) -> tuple["Modules", ModuleRun]:
    from riccati_cli.modules.detect import find_modules

    first_notice = len(reporter.notices)
    with reporter.afterwards() as later:
        modules = find_modules(consensus, options, runner, later)
        # Only warnings have been passed on so far.
        warnings = reporter.notices[first_notice:]
    members = modules.members
    # A first principal component is its rows, each times its correlation over the eigenvalue.
    eigenvalues = np.bincount(members.module, members.membership**2)
    return modules, ModuleRun(
        writer_version=__version__,
        fingerprint=fingerprint([each.model for each in consensus.series]),
        options=_deciding(options),
        warnings=warnings,
        notes=[text for text in later.notices if text not in warnings],
        q_values=np.array([each.q_value for each in modules.modules]),
        background=modules.background,
        module=members.module,
        gene=modules.nodes.names[members.gene].tolist(),
        node=members.gene,
        weight=members.membership / eigenvalues[members.module],
        primary=members.primary,
    )
