"""What a dataset or model holds and how it was made, as plain values fit for JSON."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from riccati_cli.core.arrays import row_blocks
from riccati_cli.core.parallel import parallel_map
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.hdf5 import kind_of
from riccati_cli.store.model import Model
from riccati_cli.store.samples import Samples


def describe(path: Path) -> dict[str, Any]:
    """Return what `riccati info --json` prints for the dataset or model at `path`."""
    file = Model(path) if kind_of(path) == "model" else Dataset(path)
    with file:
        return describe_open(file)


def samples_in(path: Path) -> Samples:
    """Return the samples of the dataset at `path`, or those that the model there was fitted to."""
    with Model(path) if kind_of(path) == "model" else Dataset(path) as file:
        return file.solution.samples if isinstance(file, Model) else file.samples


def describe_open(file: Dataset | Model) -> dict[str, Any]:
    """Return what `riccati info --json` prints, for a dataset or model that is open."""
    if isinstance(file, Model):
        return _common(file, file.solution.samples) | _model(file) | _origin(file)
    return _common(file, file.samples) | _values(file) | _origin(file)


def _common(file: Dataset | Model, samples: Samples) -> dict[str, Any]:
    return {
        "path": str(file.path),
        "format": f"riccati-{file.kind}",
        "format_version": file.format_version,
        "writer_version": file.writer_version,
        "variables": file.n_variables,
        "variables_with_symbol": int(file.variables.symbols.filled().sum()),
        "samples": len(samples),
        "characteristics": {
            key: dict(Counter(values).most_common())
            for key, values in samples.characteristics.items()
        },
    }


def _origin(file: Dataset | Model) -> dict[str, Any]:
    return {"provenance": file.provenance}


def _values(dataset: Dataset) -> dict[str, Any]:
    def summarise(rows: slice) -> tuple[int, float, float]:
        block = dataset.values[rows]
        present = block[np.isfinite(block)]
        return block.size - present.size, present.min(initial=np.inf), present.max(initial=-np.inf)

    parts = [(0, np.inf, -np.inf), *parallel_map(summarise, row_blocks(dataset.values.shape))]
    missing, lows, highs = zip(*parts, strict=True)
    low, high = float(min(lows)), float(max(highs))
    return {"missing_cells": sum(missing), "value_range": [low, high] if low <= high else None}


def _model(model: Model) -> dict[str, Any]:
    solution, precision = model.solution, model.precision()
    curve = solution.validation
    return {
        "held_out_samples": len(solution.held_out),
        "rank": model.rank,
        "penalty": str(solution.penalty.kind),
        "target": solution.penalty.target,
        "scale": str(solution.scaling),
        "rank_normal": solution.rank_normal,
        "adjusted_for": [covariate.key for covariate in solution.covariates],
        "rho": solution.rho,
        "edge_rho": solution.edge_rho,
        "rho_was_given": model.rho_was_given,
        "rho_path": solution.rhos.tolist(),
        # Corollary 6 of the paper: Ω's eigenvalues lie between w(‖S‖₂) and c.
        "eigenvalue_bounds": [float(precision.eigenvalues.min()), precision.c],
        "validation": curve and {"rho": curve.rho.tolist(), "loglik": curve.loglik.tolist()},
        "sparsified": [asdict(step) for step in model.sparsity.steps] if model.sparsity else [],
    }
