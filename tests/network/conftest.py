import pytest

from riccati_cli.network import runner, survey, tiles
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
    """Make a few hundred variables span many tiles, panels, samples and bands."""
    monkeypatch.setattr(tiles, "TILE_ROWS", 16)
    monkeypatch.setattr(tiles, "TILE_COLUMNS", 24)
    monkeypatch.setattr(tiles, "_RESCORED_AT_ONCE", 50)
    monkeypatch.setattr(runner.Runner, "panel_rows", lambda *_: 70)
    for name, size in [
        ("BAND_PAIRS", 900),
        ("_COUNTED_EXACTLY", 300),
        ("_COUNTED_IN_NULL", 100),
        ("_SMALLEST_SAMPLE", 400),
        ("_SAMPLE_STEP", 4),
        ("_OVERLAP", 20),
    ]:
        monkeypatch.setattr(survey, name, size)
    monkeypatch.setattr("riccati_cli.network.null._MOST_SHUFFLES", 2)
