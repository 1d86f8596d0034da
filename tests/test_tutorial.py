"""The commands of the README and the tutorials, run as written."""

import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ROOT

DOCS = ROOT / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def transcript(page):
    """Return each command of a page's console blocks, with the lines shown below it."""
    steps = re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]
    return [(step.splitlines()[0], step.splitlines()[1:]) for step in steps]


def wording(lines):
    """Return the messages and headers with their numbers masked, and without rows of results."""
    kept = [line for line in lines if not re.search(r"^ +\d|\t-?\d", line)]
    return {re.sub(r"\d[\d,.]*", "0", line).strip() for line in kept}


@pytest.fixture
def follow(monkeypatch):
    """Run a page's commands in a copy of what a clone has, and compare what they print."""
    if not shutil.which("sh"):
        pytest.skip("needs a POSIX shell")
    for folder in ("sample_data", "examples"):
        shutil.copytree(ROOT / folder, folder)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)

    def run(page):
        for command, shown in transcript(page):
            result = subprocess.run(command, shell=True, capture_output=True, encoding="utf-8")
            assert result.returncode == 0, result.stderr
            output = result.stderr + result.stdout
            assert wording(shown) <= wording(output.splitlines()) | {"..."}, command

    return run


def test_the_array_tutorial_runs_and_what_it_says_holds(follow):
    follow(DOCS / "tutorial.md")
    edges, adjusted = (pd.read_csv(name, sep="\t") for name in ("genes.tsv", "adjusted.tsv"))
    assert len(edges) == pytest.approx(24_000, rel=0.1)
    assert len(edges) / 2 < len(adjusted) < len(edges)
    assert re.search(r"TOP2A\t(CDK1|CCNB2|NUSAP1|PRC1)\t", Path("top2a.tsv").read_text("utf-8"))


def test_the_readme_shows_steps_of_the_array_tutorial():
    tutorial, readme = dict(transcript(DOCS / "tutorial.md")), transcript(ROOT / "README.md")
    assert readme
    for command, shown in readme:
        assert set(shown) - {"..."} <= set(tutorial[command])


def test_the_rna_seq_tutorial_finds_what_was_planted_and_r_reads_it(follow, riccati):
    follow(DOCS / "tutorial-rnaseq.md")
    modules = pd.read_csv("counts.modules/modules.tsv", sep="\t", index_col="module")
    members = pd.read_csv("counts.modules/members.tsv", sep="\t", index_col="gene")
    planted = modules.loc[members.module[["MX1", "TOP2A", "HMGCR"]]]
    assert planted.index.is_unique
    assert planted.function.notna().all()
    assert planted.trait.fillna("").tolist() == ["treatment=interferon", "", ""]
    assert pd.read_csv("six.tsv", sep="\t").empty
    for name in ("de.tsv", "six_de.tsv"):
        assert {"MX1", "OAS1"} <= set(pd.read_csv(name, sep="\t").query("q_value <= 0.05").gene)

    if shutil.which("Rscript"):
        riccati("vectors", "counts.model.h5", "-o", "vectors.tsv.gz")
        base_r = [block for block in blocks(DOCS / "r.md", "r") if "library(" not in block]
        Path("page.R").write_text("".join(base_r), "utf-8")
        assert "MX1" in subprocess.check_output(["Rscript", "page.R"], encoding="utf-8")


def test_links_between_pages_lead_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}

    for page in [ROOT / "README.md", *DOCS.rglob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            assert not anchor or anchor in anchors(target), (page.name, anchor)
