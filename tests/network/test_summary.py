"""What the user is told about how much the samples can show."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import write_dataset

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
