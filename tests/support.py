"""Helpers shared by the tests."""

import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from riccati_cli.cli.main import run
from riccati_cli.store.dataset import create_dataset
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.samples import Samples

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "riccati_cli"]


@dataclass
class Outcome:
    out: str
    err: str

    @property
    def table(self):
        return pd.read_csv(io.StringIO(self.out), sep="\t", keep_default_na=False, na_values=[""])


def run_in_process(*arguments, status=0):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), mock.patch.dict(os.environ):
        found = run([str(argument) for argument in arguments])
    assert "Unexpected" not in err.getvalue(), err.getvalue()
    assert found == status, err.getvalue()
    return Outcome(out.getvalue(), err.getvalue())


def write_dataset(path, values, ids=None, symbols=None, sample_ids=None, **characteristics):
    """Store a variables × samples array, by default with the IDs v0, v1, ... and s0, s1, ..."""
    n, t = np.shape(values)
    variables = Variables(
        Labels.of([f"v{i}" for i in range(n)] if ids is None else ids),
        Labels.blank(n) if symbols is None else Labels.of(symbols),
    )
    samples = Samples(
        [f"s{j}" for j in range(t)] if sample_ids is None else list(sample_ids),
        {key: [str(value) for value in column] for key, column in characteristics.items()},
    )
    with create_dataset(Path(path), t) as writer:
        writer.append(np.asarray(values))
        writer.describe(variables, samples, {"source": "a test"})
    return Path(path)


def factor_data(n, t, seed=0, rank=3):
    """Correlated rows with their own means and scales, exact in float32."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, rank)) @ rng.normal(size=(rank, t)) + rng.normal(size=(n, t))
    values = values * rng.uniform(0.5, 2, (n, 1)) + rng.normal(8, 2, (n, 1))
    return values.astype(np.float32).astype(np.float64)
