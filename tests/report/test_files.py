"""The supplement, the PDF figures, and the files that a report may replace."""

import re
import zlib
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

from riccati_cli.report import figures, supplement
from riccati_cli.report.style import CREATOR, house_style
from tests.report.studies import MUSCLE, planted_study, write_sets

NAMES = ["=1+1", "SEPT2", "2310009E13", "007", "+A1", "$x^2$", "(a\\b"]


def drawing_in(pdf):
    return zlib.decompressobj().decompress(pdf.partition(b"stream\n")[2])


def texts_in(pdf):
    for line in re.findall(rb"\[ (\(.*?\)) \]\s+TJ", drawing_in(pdf), re.DOTALL):
        letters = b"".join(re.findall(rb"\(((?:\\.|[^\\)])*)\)", line, re.DOTALL))
        yield re.sub(rb"\\(.)", rb"\1", letters).decode("utf-16-be", "replace")


@pytest.fixture
def report(planted, riccati, no_charts, monkeypatch):
    monkeypatch.setattr(figures, "render", lambda figure, kind: CREATOR.encode())
    return lambda *more, **how: riccati("report", planted / "model.h5", *more, **how)


def test_the_supplement_has_the_tables_of_the_commands(planted, report, riccati):
    sets = "--gene-sets", planted / "sets.gmt"
    report(*sets, "--data", planted / "study.h5", "--supplement", "all.xlsx")
    book = pd.read_excel("all.xlsx", sheet_name=None)
    legend = book.pop("Legend")
    assert legend.sheet.tolist() == [*book, "Methods", "Reference"]
    assert legend.rows[:-2].tolist() == list(map(len, book.values()))
    command = "de", planted / "study.h5", "--by", "tissue", "--adjust", "batch", *sets
    riccati(*command, "-o", "de 1.tsv", "--sets", "de 1 sets.tsv")
    for path in [*planted.glob("tables/*.tsv"), planted / "edges.tsv", *Path().glob("de*.tsv")]:
        if len(table := pd.read_csv(path, sep="\t")):
            pd.testing.assert_frame_equal(book[path.stem], table, check_dtype=False, rtol=1e-4)


def test_users_text_stays_text_in_the_workbook_and_the_pdf(riccati):
    study = planted_study("a.h5", [*NAMES, *MUSCLE[:4]], ("=A1", "$b\x07$"), "@key")
    riccati("fit", study)
    files = "--supplement", "a.xlsx", "--figures", "out", "--figure-format", "pdf"
    riccati("report", "--gene-sets", write_sets("a.gmt", **{"=SUM(1)": NAMES}), *files)
    book = openpyxl.load_workbook("a.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= set("snb")
    for sheet in ("members", "de 1"):
        genes = {cell.value: cell.number_format for cell in book[sheet]["A"]}
        assert [genes[name] for name in NAMES] == ["@"] * len(NAMES)
    assert "=SUM(1)" in [cell.value for cell in book["enrichment"]["B"]]

    assert {path.suffix for path in Path("out").iterdir()} == {".pdf"}
    pdfs = {path.stem: path.read_bytes() for path in Path("out").iterdir()}
    widths = {float(re.search(rb"MediaBox \[ 0 0 (\S+)", pdf)[1]) for pdf in pdfs.values()}
    assert {round(width / 72 * 25.4) for width in widths} <= {85, 114, 180}
    assert not any(b"/Type3" in pdf for pdf in pdfs.values())
    assert set(NAMES) <= set(texts_in(pdfs["responding-1"]))
    assert "=A1" in " ".join(texts_in(pdfs["volcano-1"]))
    # Every gene has its dot, though the page is smaller than the figure.
    assert drawing_in(pdfs["volcano-1"]).count(b" Do") >= book["de 1"].max_row - 1


def test_what_excel_cannot_hold_is_cut_and_said(report, monkeypatch):
    monkeypatch.setattr(supplement, "_MOST_ROWS", 100)
    assert "'de 1' is too large" in report("--supplement", "a.xlsx").err
    book = pd.read_excel("a.xlsx", sheet_name=None, index_col=0)
    assert len(book["de 1"]) == 100
    assert "It is cut" in book["Legend"].contents["de 1"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--supplement", "tables.csv"), "must end in .xlsx"),
        (("--figure-format", "pdf"), "--figures DIR"),
        (("--samples", "sheet.xlsx", "--supplement", "sheet.xlsx"), "is an input"),
    ],
)
def test_a_mistaken_output_is_refused(report, options, cause):
    Path("sheet.xlsx").write_text("mine")
    assert cause in report(*options, status=2).err
    assert [path.name for path in Path().iterdir()] == ["sheet.xlsx"]


def test_a_users_own_figure_is_never_replaced(report):
    report("--figures", "out")
    Figure().savefig("out/network.png")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert "network.png" in report("--figures", "out", status=2).err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_an_earlier_runs_figures_go_or_are_named(planted, report):
    report("--figures", "out", "--data", planted / "study.h5")
    Path("out/preservation.png").rename("out/figure 2.png")
    Path("out/strengths.svg").write_text("mine")
    assert re.search("Removed .* preservation.svg", report("--figures", "out").err)
    assert not Path("out/preservation.svg").exists()
    assert Path("out/figure 2.png").exists()
    assert Path("out/strengths.svg").exists()
    assert "from an earlier run" in report("--figures", "out", "--figure-format", "pdf").err
    assert Path("out/network.svg").exists()


def test_the_unmarked_figures_of_earlier_versions_are_replaced(report):
    Path("out").mkdir()
    with house_style():
        (figure := Figure()).text(0, 0, "old")
        for kind in ("svg", "png"):
            figure.savefig(f"out/network.{kind}")
    report("--figures", "out")
    assert Path("out/network.png").read_bytes() == CREATOR.encode()
