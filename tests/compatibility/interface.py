"""The commands, their outputs and the Python API, as one promise a line.

`python -m tests.compatibility.interface` prints today's. Add the new lines to interface.txt when
a feature is released.
"""

import inspect
import json
import shutil
from contextlib import chdir
from enum import Enum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, get_args, get_origin

from typer.main import get_command

import riccati_cli
from riccati_cli.cli.app import build_app
from tests.compatibility.version_1 import FILES, FOLDER
from tests.support import run_in_process

_TABLES = (
    "edges dense.h5 --fdr 1",
    "genes dense.h5 --fdr 1",
    "diff dataset.h5 --by tissue --fdr 1",
    "loglik dense.h5",
    "classify dataset.h5 --by tissue --rho 1",
    "evaluate dataset.h5 --repetitions 1",
)
_PROTOCOLS = ("__init__", "__enter__", "__exit__")


def command_line():
    app = build_app()
    root = get_command(app)
    callbacks = {each.callback.__name__: each.callback for each in app.registered_commands}
    callbacks["riccati"] = app.registered_callback.callback
    yield from (f"riccati {flag} shows help" for flag in root.context_settings["help_option_names"])
    for name, command in {"riccati": root, **root.commands}.items():
        # On one line, since a new required option would break every script.
        required = sorted(each.opts[0] for each in command.params if each.required)
        yield f"{name} requires {', '.join(required) or 'nothing'}"
        annotations = callbacks[name].__annotations__
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for parameter in command.params:
            spellings = parameter.opts
            if parameter in arguments:
                spellings = [f"argument {arguments.index(parameter) + 1}"]
            for spelling in spellings:
                yield from _option(f"{name} {spelling}", parameter, annotations[parameter.name])


def _option(name, parameter, annotation):
    kind = _innermost(annotation)
    is_choice = issubclass(kind, Enum)
    default = "required" if parameter.required else f"default {parameter.default}"
    repeatable = ", repeatable" * parameter.multiple
    yield f"{name}: {'choice' if is_choice else kind.__name__}{repeatable}, {default}"
    if is_choice:
        yield from (f"{name} accepts {choice.value}" for choice in kind)


def _innermost(annotation):
    """str, from Annotated[list[str] | None, ...]."""
    if get_origin(annotation) is Annotated or get_args(annotation):
        return _innermost(get_args(annotation)[0])
    return annotation


def outputs():
    """Run this beside the files of version 1. Columns keep their places, for `cut` and `awk`."""
    for command in _TABLES:
        name, *options = command.split()
        columns = run_in_process(name, *options).table.columns
        yield from (f"{name} column {place}: {each}" for place, each in enumerate(columns, 1))
    for name in FILES:
        facts = json.loads(run_in_process("info", name, "--json").out)
        keys = [*facts, *(f"sparsified.{k}" for step in facts.get("sparsified", ()) for k in step)]
        yield from (f"info --json of a {facts['format']} has {key}" for key in keys)


def python():
    for name in riccati_cli.__all__:
        yield f"python {name}"
        public = getattr(riccati_cli, name)
        if inspect.isfunction(public):
            yield from _signature(name, public)
        elif inspect.isclass(public):
            yield from _members(name, public)
    estimator = riccati_cli.RiccatiCovariance(1).fit([[0, 1], [2, 0], [3, 5]])
    yield from (f"python RiccatiCovariance.{name}" for name in vars(estimator) if name[-1] == "_")


def _members(name, kind):
    """Its own, not those from scikit-learn. Users never construct a Dataset or a Model."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("riccati_cli")]
    for member, value in sorted({k: v for b in ours[::-1] for k, v in vars(b).items()}.items()):
        hidden = member == "__init__" and name in ("Dataset", "Model")
        if not hidden and (member in _PROTOCOLS or not member.startswith("_")):
            yield f"python {name}.{member}{'()' * inspect.isfunction(value)}"
            if inspect.isfunction(value) and member not in _PROTOCOLS[1:]:
                yield from _signature(f"{name}.{member}", value)


def _signature(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = [p.name for p in parameters if p.default is p.empty]
    yield f"python {name} requires {', '.join(required) or 'nothing'}"
    for place, parameter in enumerate(parameters, 1):
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"python {name} argument {place}: {parameter.name}"
        if parameter.default is not parameter.empty:
            yield f"python {name} {parameter.name}={parameter.default!r}"


def promises():
    with TemporaryDirectory() as folder, chdir(folder):
        for name in FILES:
            shutil.copy(FOLDER / name, Path(name))
        return list(dict.fromkeys([*command_line(), *outputs(), *python()]))


if __name__ == "__main__":
    print(*promises(), sep="\n")
