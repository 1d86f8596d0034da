"""What shells leave to the program: patterns, closed pipes, and names that mislead."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import COMMAND, factor_data, write_dataset


def test_a_pattern_stands_for_its_files_in_order(riccati):
    for number in (2, 1):
        write_dataset(
            f"GSE{number}.h5",
            factor_data(150, 12, number),
            sample_ids=[f"{number}_{t}" for t in range(12)],
        )
    riccati("fit", "GSE?.h5")
    options = ["--fdr", 1, "--by-series", "--min-agreeing", 0, "--top", 5]
    named = riccati("edges", "GSE1.model.h5", "GSE2.model.h5", *options).out
    assert riccati("edges", "GSE*.model.h5", *options).out == named
    assert "Name one" in riccati("info", "GSE*.model.h5", status=2).err
    assert riccati("info", "*2.model.h5").out == riccati("info", "GSE2.model.h5").out
    assert "Cannot read none*.h5" in riccati("edges", "none*.h5", status=1).err


def test_a_files_own_name_and_an_options_value_are_no_patterns(riccati, study):
    shutil.copy("table.csv", "t[1].csv")
    Path("t1.csv").write_text("not a table")
    riccati("fetch", "t[1].csv", "-o", "[d].h5")
    assert Path("[d].h5").exists()
    riccati("fetch", "tab*.csv")
    assert Path("table.h5").exists()


@pytest.mark.parametrize(
    ("arguments", "result"),
    [(["modules"], "m.modules/modules.tsv"), (["fetch", "table.csv"], "table.h5")],
)
def test_a_closed_stderr_loses_no_result(study, arguments, result):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, *arguments], stdout=writing, stderr=writing)
    os.close(writing)
    assert done.returncode == 0
    assert Path(result).stat().st_size


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("modules m.h5 -o x.xlsx", "x.xlsx is a folder, and not the format .xlsx."),
        ("edges m.h5 -o x.cx2", "is a tab-separated table, and not the format .cx2. Name it .tsv."),
        ("edges m.h5 -o x.JSON.gz", "not the format .json"),
        ("edges m.h5 -o x.sif --format graphml", "is GraphML, and not the format .sif"),
        ("genes m.h5 -o x.graphml", "not the format .graphml"),
        ("fetch table.csv -o x.h5ad", "not the format .h5ad. Name it .h5."),
        ("fit d.h5 -o x.h5.gz", "not the format .gz"),
        ("edges m.h5 -o x.graphml.gz", None),
        ("edges m.h5 -o x.txt", None),
        ("modules m.h5 -o liver.v2", None),
    ],
)
def test_an_ending_of_another_format_gets_a_warning(riccati, study, one_draw, arguments, said):
    err = riccati(*arguments.split()).err
    assert said in err if said else "not the format" not in err
