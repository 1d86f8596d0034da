import doctest

from tests.support import ROOT


def test_the_manuals_examples_give_what_it_shows(riccati):
    matrix, symbols = "bladder_series_matrix.txt.gz", "GPL96_symbols.tsv.gz"
    folder = ROOT / "sample_data"
    riccati("fetch", folder / matrix, "--annotation", folder / symbols, "-o", "bladder.h5")
    page = str(ROOT / "docs" / "python.md")
    result = doctest.testfile(page, module_relative=False, encoding="utf-8")
    assert result.attempted > 20
    assert not result.failed
