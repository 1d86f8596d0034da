"""What the user is told about how much the samples can show."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import factor_data, write_dataset

pytestmark = pytest.mark.usefixtures("one_draw")


@pytest.mark.parametrize("replicated", [True, False])
def test_replicates_are_said_to_behave_like_fewer_samples(riccati, replicated):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(400, 18))
    if replicated:
        values += 12 * np.repeat(rng.normal(size=(400, 6)), 3, axis=1)
    write_dataset("d.h5", values, group="a" * 9 + "b" * 9)
    fit, edges, diff = (riccati(*c.split()).err for c in ("fit", "edges", "diff --by group"))
    riccati("report", "-o", "page.html")
    for text in (fit, edges, Path("page.html").read_text("utf-8")):
        assert ("18 samples behave like about 6 independent" in text) == replicated
        assert ("behave like" in text) == replicated
    assert ("Add conditions or subjects" in edges) == replicated
    assert ("--group-by" in diff) == replicated


@pytest.mark.parametrize(
    ("command", "finding"), [("fit", "Fitted "), ("edges", " edges passed"), ("modules", "Found ")]
)
def test_the_finding_comes_before_the_notes(riccati, command, finding):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(200, 30))
    values[:15] += 3 * rng.normal(size=30)
    values[-1], values[-2] = values[-3], 1
    write_dataset("d.h5", values)
    said = riccati("fit", "d.h5").err
    if command != "fit":
        said = riccati(command, "d.model.h5").err
    first, *rest = said.splitlines()
    assert finding in first
    assert any(line.startswith(("Left out 1 ", "Dropped 1 ")) for line in rest)


def test_the_genes_with_an_edge_are_counted(riccati, fitted):
    fitted(factor_data(60, 20), symbols=[f"G{i // 2}" for i in range(60)])
    result = riccati("edges", "--fdr", 1, "--top", 12)
    assert f"among {len({*result.table.source, *result.table.target})} genes" in result.err
