"""Sample sheets in the layouts that people and portals save."""

import pytest

from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.characteristics import with_sheet
from riccati_cli.store.samples import Samples


@pytest.fixture
def join(tmp_path):
    """Join a sheet's text to samples, and return their characteristics and what was said."""

    def run(ids, content, missing=(), name="sheet.csv"):
        path, reporter = tmp_path / name, Reporter()
        if content is not None:
            path.write_text(content)
        joined = with_sheet(Samples(ids.split()), path, reporter, missing)
        return joined.characteristics, " ".join(reporter.notices)

    return run


def test_codes_for_missing_values_reach_the_sheet(join):
    sheet = "id,age,dose\na,-999.0,1\nb,40,.\nc,-999,2\nd,50,3\n"
    found, said = join("a b c d", sheet, ["-999", "."])
    assert found == {"age": ["", "40", "", "50"], "dose": ["1", "", "2", "3"]}
    assert "count as labels" not in said
