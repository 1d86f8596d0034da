"""Every public name has a NumPy-style docstring, and every command's option a Python argument."""

import inspect
import re

import pytest

import riccati_cli as api
from riccati_cli.api.pooling import Consensus
from riccati_cli.api.tables import ModuleTables
from riccati_cli.cli.app import COMMANDS

EXPORTED = [getattr(api, name) for name in api.__all__ if name != "__version__"]
CLASSES = [*filter(inspect.isclass, EXPORTED), Consensus]


def members(kind, wanted):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("riccati_cli")]
    return {k: v for base in ours for k, v in vars(base).items() if k[0] != "_" and wanted(v)}


FUNCTIONS = {each.__qualname__: each for each in filter(inspect.isfunction, EXPORTED)}
FUNCTIONS |= {f.__qualname__: f for c in CLASSES for f in members(c, inspect.isfunction).values()}


def section(documented, title):
    """The names that a section lists, each of which must be followed by a description."""
    text = inspect.getdoc(documented)
    body = text.partition(f"\n{title}\n{'-' * len(title)}\n")[2].partition("\n\n")[0]
    entries = re.findall(r"^(\S.*)\n    \S", body, re.MULTILINE)
    return {name for entry in entries for name in entry.partition(" : ")[0].split(", ")}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_its_parameters_and_result(name):
    function = FUNCTIONS[name]
    signature = inspect.signature(function)
    assert function.__doc__.splitlines()[0].endswith(".")
    assert section(function, "Parameters") == set(signature.parameters) - {"self"}
    assert bool(section(function, "Returns")) == (signature.return_annotation is not None)


@pytest.mark.parametrize("kind", [*CLASSES, ModuleTables])
def test_a_class_gives_its_attributes(kind):
    assert kind.__doc__.splitlines()[0].endswith(".")
    properties = members(kind, lambda value: isinstance(value, property))
    assert all(each.__doc__ for each in properties.values())
    assert {*properties, *getattr(kind, "__dataclass_fields__", ())} <= section(kind, "Attributes")


@pytest.mark.parametrize(
    "command", [c for c in COMMANDS if c.__name__ not in ("demo", "info", "samples")]
)
def test_whatever_a_command_takes_python_does(command):
    name = {"loglik": "score", "impute": "condition"}.get(command.__name__, command.__name__)
    function = getattr(api if name in api.__all__ else api.Model, name)
    ours, theirs = (inspect.signature(each).parameters for each in (function, command))
    files = {"model", "models", "dataset", "datasets", "output", "format", "gene_list"}
    files |= {"explain"}  # It prints, where Python returns the dataset.
    renamed = {"gene": "genes", "strength": "lambda_"}
    assert {renamed.get(key, key) for key in theirs} - files <= set(ours)
    for key in set(ours) & set(theirs) - {"data", "output", "by"}:
        assert (ours[key].default or None) == (theirs[key].default or None), key
