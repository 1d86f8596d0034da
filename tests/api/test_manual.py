import doctest
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import ROOT, factor_data, write_dataset

PAGE = ROOT / "docs" / "python.md"


# Two batches of one study do share a factor, and are told so.
@pytest.mark.filterwarnings("ignore:About .* of the edges rest on one factor")
@pytest.mark.usefixtures("one_draw")
def test_the_manuals_examples_give_what_it_shows(riccati):
    matrix, symbols = "bladder_series_matrix.txt.gz", "GPL96_symbols.tsv.gz"
    folder = ROOT / "sample_data"
    riccati("fetch", folder / matrix, "--annotation", folder / symbols, "-o", "bladder.h5")
    flags = doctest.NORMALIZE_WHITESPACE
    result = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8", optionflags=flags)
    assert result.attempted > 20
    assert not result.failed


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_reproduces_the_scores(riccati):
    write_dataset("d.h5", factor_data(40, 20), ids=[f"{i:03}" for i in range(40)])
    riccati("fit", "-o", "cancer.model.h5")
    commands, script = (
        re.search(f"```{language}\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1]
        for language in ("sh", "r")
    )
    for line in commands.splitlines():
        riccati(*shlex.split(line)[1:])
    Path("check.R").write_text(script + "stopifnot(nrow(edges) > 1)\n")
    assert subprocess.check_output(["Rscript", "check.R"], text=True) == "[1] TRUE\n"
