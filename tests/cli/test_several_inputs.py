from pathlib import Path

import pandas as pd

from riccati_cli.store.dataset import Dataset
from tests.support import factor_data


def table(path, t):
    Path(path).parent.mkdir(exist_ok=True)
    frame = pd.DataFrame(factor_data(60, t)).rename(index="G{}".format, columns="s{}".format)
    frame.to_csv(path, sep="\t", index_label="gene")
    return path


def test_each_input_gives_its_own_file(riccati):
    fetched = riccati("fetch", table("a.tsv", 8), table("b.tsv", 9))
    assert fetched.err.endswith("Next: riccati fit a.h5 b.h5\n")
    assert "Next: riccati edges a.model.h5 b.model.h5 >" in riccati("fit", "a.h5", "b.h5").err
    together = riccati("edges", "b.model.h5", "--fdr", 1).out
    riccati("fit", "b.h5")
    assert riccati("edges", "b.model.h5", "--fdr", 1).out == together


def test_a_failure_is_named_and_the_rest_go_on(riccati):
    Path("bad.tsv").write_text("nothing here\n")
    error = riccati("fetch", "bad.tsv", table("a.tsv", 8), "absent.tsv", status=1).err
    assert "Error: bad.tsv: " in error
    assert error.endswith("Error: 2 of 3 inputs failed: bad.tsv, absent.tsv.\n")
    assert "1 of 2 inputs failed: absent.h5." in riccati("fit", "absent.h5", "a.h5", status=1).err
    assert Path("a.model.h5").exists()


def test_no_input_replaces_another_s_result(riccati):
    sources = table("x/counts.tsv", 8), table("y/counts.tsv", 9)
    assert "just made from x/counts.tsv" in riccati("fetch", *sources, status=1).err
    with Dataset(Path("counts.h5")) as dataset:
        assert len(dataset.samples) == 8
    assert "-o names one file" in riccati("fetch", *sources, "-o", "c.h5", status=2).err
