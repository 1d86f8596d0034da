from pathlib import Path

import pandas as pd
import pytest

from tests.support import factor_data, write_dataset


@pytest.fixture
def study(riccati):
    """table.csv, d.h5 and m.h5, which any command can work on."""
    values = factor_data(40, 14)
    names = {"index": [f"g{i}" for i in range(40)], "columns": [f"s{t}" for t in range(14)]}
    pd.DataFrame(values, **names).to_csv("table.csv")
    write_dataset("d.h5", values, group="ab" * 7)
    riccati("fit", "d.h5", "-o", "m.h5")
    return Path.cwd()
