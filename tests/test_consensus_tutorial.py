"""The commands of "One network from several series", run as written."""

import os
import re
import shutil
import subprocess
import sysconfig

import pandas as pd
import pytest

from tests.support import ROOT


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_the_tutorial_runs_and_prints_what_it_shows(monkeypatch):
    page = (ROOT / "docs" / "consensus.md").read_text("utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    shutil.copytree(ROOT / "sample_data", "sample_data")
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    result = subprocess.run(["sh", "-e", "-c", script], capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stderr

    said, table = re.findall(r"```text\n(.*?)```", page, re.DOTALL)
    assert " ".join(said.split()) in result.stderr
    assert table.split() == result.stdout.split()
    edges = pd.read_csv("consensus.tsv", sep="\t")
    assert len(edges) == pytest.approx(75_000, rel=0.15)
    assert set(edges.n_agreeing) == {3}
