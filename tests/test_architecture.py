import ast
import socket
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

from tests.support import ROOT, factor_data, write_dataset

LAYERS = [
    "core",
    "store",
    "genes",
    "design",
    "ingest",
    "analysis",
    "search",
    "stats",
    "differential",
    "network",
    "modules",
    "evaluation",
    "report",
    "api",
    "cli",
]
PACKAGE = ROOT / "riccati_cli"


def modules(layer):
    return [(path, ast.parse(path.read_text("utf-8"))) for path in (PACKAGE / layer).rglob("*.py")]


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "Imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_package_has_a_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_package_imports_only_from_those_before_it(layer):
    later = tuple(f"riccati_cli.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    wrong = [
        (p.name, m) for p, tree in modules(layer) for m in imported(tree) if m.startswith(later)
    ]
    assert wrong == []


def test_the_search_imports_only_from_core():
    names = [name for _, tree in modules("search") for name in imported(tree)]
    packages = {name.split(".")[1] for name in names if name.startswith("riccati_cli.")}
    assert packages == {"core", "search"}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_package_has_no_import_cycle(layer):
    trees = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): tree
        for path, tree in modules(layer)
    }
    graph = {
        module: {name if name in trees else name.rpartition(".")[0] for name in imported(tree)}
        for module, tree in trees.items()
    }
    # Raises CycleError, which names the modules in the cycle.
    TopologicalSorter(graph).prepare()


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_only_the_command_line_prints(layer):
    for path, tree in modules(layer):
        names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        assert "print" not in names, path


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "h5py", "rich", "requests"}),
        (["fit"], {"pandas", "scipy", "pyarrow", "rich"}),
        (["edges"], {"pandas", "scipy", "pyarrow", "rich", "igraph"}),
    ],
)
def test_commands_load_only_what_they_need(riccati, arguments, unwanted):
    write_dataset("d.h5", factor_data(20, 8))
    riccati("fit")
    code = (
        "import sys; from riccati_cli.cli.main import run; "
        f"assert run({arguments}) == 0; print(*sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert not unwanted & set(result.stdout.decode().split())


def test_tests_cannot_reach_another_host():
    # The guard stops this before any look-up, and no host has this reserved name.
    with pytest.raises(pytest.fail.Exception, match="tried to reach"):
        socket.getaddrinfo("host.invalid", 443)
