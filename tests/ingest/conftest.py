from types import SimpleNamespace

import pytest

from riccati_cli.ingest.geo import http
from tests.geo_server import serve_geo


@pytest.fixture
def pauses(monkeypatch):
    """The pauses between attempts, which are recorded and not waited out."""
    taken = []
    monkeypatch.setattr(http, "time", SimpleNamespace(sleep=taken.append))
    return taken


@pytest.fixture
def geo(monkeypatch, pauses):
    with serve_geo(monkeypatch) as server:
        yield server
