import pytest

from riccati_cli.network import subsamples, survey
from riccati_cli.search import runner, tiles
from tests.support import write_dataset


@pytest.fixture
def fitted(riccati):
    """`fitted(values, "--rho", 1, symbols=...)` stores d.h5 and fits d.model.h5."""

    def fit(values, *options, **described):
        write_dataset("d.h5", values, **described)
        riccati("fit", "d.h5", *options)

    return fit


@pytest.fixture
def tiny_pieces(monkeypatch):
    """Make a few hundred variables span many tiles, row blocks, samples and bands."""
    monkeypatch.setattr(tiles, "TILE_ROWS", 32)
    monkeypatch.setattr(tiles, "TILE_COLUMNS", 16)
    monkeypatch.setattr(tiles, "_RESCORED_AT_ONCE", 50)
    monkeypatch.setattr(runner.Runner, "block_rows", lambda *_: 70)
    monkeypatch.setattr(survey, "BAND_PAIRS", 900)
    monkeypatch.setattr(survey, "_COUNTED_EXACTLY", 300)
    for name, size in [("COUNTED_PAIRS", 100), ("_SMALLEST", 400), ("_STEP", 4), ("_OVERLAP", 20)]:
        monkeypatch.setattr(subsamples, name, size)
    monkeypatch.setattr("riccati_cli.network.null._MOST_SHUFFLES", 2)
