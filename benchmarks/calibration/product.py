"""riccati on a design, through its public API and command line only, so any version will do."""

import io
import warnings
from collections.abc import Callable
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd

import riccati_cli
from riccati_cli.cli.main import run

from .designs import Design, Floats, Pair, Simulation

Finder = Callable[[Design, int], set[Pair]]
# The words by which a warning of false edges is known.
FALSE_EDGES = "whatever their q-values"


class Outcome(NamedTuple):
    """The counts of one run."""

    edges: int
    false: int  # Edges that are not in the true graph.
    unrelated: int  # Edges whose two variables no path joins in the true graph.
    true_pairs: int  # Found or not.
    warned: bool  # Whether riccati said that many of the edges may be false.


def measure(find: Finder, simulate: Simulation, seed: int) -> Outcome:
    """Simulate a design, and compare what `find` lists with its truth."""
    design = simulate(np.random.default_rng(seed))
    with warnings.catch_warnings(record=True) as advice:
        warnings.simplefilter("always", UserWarning)
        found = find(design, seed)
    warned = any(FALSE_EDGES in str(each.message) for each in advice)
    unrelated = sum(int(design.components[i] != design.components[j]) for i, j in found)
    return Outcome(len(found), len(found - design.pairs), unrelated, len(design.pairs), warned)


def find_edges(design: Design, seed: int) -> set[Pair]:
    """The pairs of rows, or of genes, that `fit` and `edges` give, with the design's options."""
    samples = pd.DataFrame(_characteristics(design)) if design.samples else None
    symbols = None if design.genes is None else [f"g{gene}" for gene in design.genes]
    with ExitStack() as models:
        model = riccati_cli.fit(design.values, samples=samples, symbols=symbols, **design.fit)
        models.enter_context(model)
        if design.sparsify:
            model = models.enter_context(model.sparsify(**design.sparsify))
        return _pairs(model.edges(seed=seed, **design.edges))


def find_differences(design: Design, seed: int) -> set[Pair]:
    """The pairs of rows that `diff --by group` gives."""
    names = pd.Index([f"s{j}" for j in range(design.values.shape[1])], name="sample")
    table = pd.DataFrame(design.values, columns=names).rename(index="g{}".format)
    with TemporaryDirectory() as folder:
        source, sheet, data = (Path(folder, name) for name in ("data.tsv", "sheet.tsv", "data.h5"))
        table.to_csv(source, sep="\t", index_label="gene")
        pd.DataFrame(_characteristics(design), names).to_csv(sheet, sep="\t")
        run_command("fetch", source, "--samples", sheet, "--transform", "none", "-o", data)
        listing = run_command("diff", data, "--by", "group", "--seed", seed)
    return _pairs(pd.read_csv(io.StringIO(listing), sep="\t", dtype=str))


def fetch_values(source: Path) -> Floats:
    """A file's variables × samples, as `riccati fetch` stores them."""
    with TemporaryDirectory() as folder:
        run_command("fetch", source, "-o", stored := Path(folder, "data.h5"))
        with riccati_cli.open_dataset(stored) as dataset:
            values: Floats = dataset.to_frame().to_numpy()
    return values


def run_command(*words: object) -> str:
    """Run a command line in this process, and return its standard output."""
    return output_and_messages(*words)[0]


def output_and_messages(*words: object) -> tuple[str, str]:
    """Run a command line in this process, and return its standard output and error."""
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as messages:
        status = run([str(word) for word in words])
    if status:
        raise RuntimeError(f"riccati {words[0]} failed:\n{messages.getvalue()}")
    return output.getvalue(), messages.getvalue()


def _characteristics(design: Design) -> dict[str, list[str]]:
    # As words, but for a time, since a numeric covariate would be taken for a slope.
    return {
        key: [f"{label}" if key == "time" else f"{key} {label}" for label in labels]
        for key, labels in design.samples.items()
    }


def _pairs(edges: pd.DataFrame) -> set[Pair]:
    """Pairs i < j, from rows or genes named by their number, with or without a "g" before it."""
    ends = [[int(name.removeprefix("g")) for name in edges[end]] for end in ("source", "target")]
    return {(min(pair), max(pair)) for pair in zip(*ends, strict=True)}
