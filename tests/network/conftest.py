import pytest

from riccati_cli.network import counting
from riccati_cli.search import counts, runner, tiles
from tests.support import write_dataset


@pytest.fixture
def fitted(riccati):
    """`fitted(values, "--rho", 1, symbols=...)` stores d.h5 and fits d.model.h5."""

    def fit(values, *options, **described):
        write_dataset("d.h5", values, **described)
        riccati("fit", "d.h5", *options)

    return fit


@pytest.fixture
def tiny_pieces(monkeypatch, one_draw):
    """Make a few hundred variables span many tiles, row blocks, samples and pages."""
    monkeypatch.setattr(tiles, "TILE_ROWS", 32)
    monkeypatch.setattr(tiles, "TILE_COLUMNS", 16)
    monkeypatch.setattr(tiles, "_RESCORED_AT_ONCE", 50)
    monkeypatch.setattr(runner.Runner, "block_rows", lambda *_: 70)
    monkeypatch.setattr(counting, "PAGE_PAIRS", 900)
    monkeypatch.setattr(counting, "COUNTED_EXACTLY", 300)
    monkeypatch.setattr(counting, "COUNTED_PAIRS", 100)
    monkeypatch.setattr(counts, "COUNTED_PAIRS", 100)
    for name, size in [("_SMALLEST_SAMPLE", 400), ("_SAMPLE_RATIO", 4), ("_OVERLAP", 20)]:
        monkeypatch.setattr(counts, name, size)
