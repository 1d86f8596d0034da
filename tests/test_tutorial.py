"""The tutorial's commands, run as written."""

import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ROOT


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_the_tutorial_runs_and_what_it_says_holds(monkeypatch):
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    shutil.copytree(ROOT / "sample_data", "sample_data")
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    result = subprocess.run(["sh", "-e", "-c", script], capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stderr

    edges = pd.read_csv("genes.tsv", sep="\t")
    assert len(edges) == pytest.approx(49_000, rel=0.1)
    assert edges.weight.min() == pytest.approx(0.58, abs=0.02)
    assert "'outcome' explains" in result.stderr
    assert re.search(r"TOP2A\t(CDC2|CCNB2|NUSAP1|PRC1)\t", result.stdout)
    assert pd.read_csv("rewired.tsv", sep="\t").empty
    assert all(
        map(Path.exists, map(Path, ["bladder.html", "figures/network.svg", "network.graphml"]))
    )


def test_links_between_pages_lead_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}

    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            assert not anchor or anchor in anchors(target), (page.name, anchor)
