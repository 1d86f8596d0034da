"""The other ways to do each job. Run as a script, so that it loads nothing of riccati's."""

import sys
from typing import Any

import numpy as np


def _standardised(path: str) -> Any:
    import h5py

    with h5py.File(path) as file:
        values = file["X"][()].astype(np.float64)
    return (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)


def numpy_script(path: str) -> None:
    """Read, standardise, decompose, write U."""
    import h5py

    factor, singular_values, _ = np.linalg.svd(_standardised(path), full_matrices=False)
    with h5py.File("out.numpy.h5", "w") as file:
        file["U"], file["d"] = factor, singular_values**2 / factor.shape[1]


def floor(path: str) -> None:
    """No arithmetic: read X twice, and write as many bytes as U has."""
    import h5py

    with h5py.File(path, rdcc_nbytes=0) as file, h5py.File("out.floor.h5", "w") as output:
        (n, t), rows = file["X"].shape, file["X"].chunks[0]
        values, block = file["X"], np.ones((rows, t - 1))
        factor = output.create_dataset("U", (n, t - 1), np.float64)
        for writing in (False, True):
            for start in range(0, n, rows):
                count = len(values[start : start + rows])
                if writing:
                    factor[start : start + count] = block[:count]


def read_csv(path: str) -> None:
    import pandas as pd

    pd.read_csv(path, sep="\t", comment="!", index_col=0)


def sum_cells(path: str, key: str) -> None:
    """Load all the cells, multiply by the groups' indicators, and write the sums."""
    import anndata
    import h5py
    from scipy import sparse

    cells = anndata.read_h5ad(path)
    groups = cells.obs[key].cat.codes.to_numpy()
    members = sparse.csr_array((np.ones(len(groups), np.float32), (groups, np.arange(len(groups)))))
    with h5py.File("out.scipy.h5", "w") as file:
        file["X"] = (members @ cells.X).toarray().T


def ledoit_wolf(path: str) -> None:
    from sklearn.covariance import LedoitWolf

    # Its precision is a pseudo-inverse, many times slower than the inverse that suffices.
    np.linalg.inv(LedoitWolf(store_precision=False).fit(_standardised(path).T).covariance_)


def dense_ridge(path: str) -> None:
    """Form the covariance, add a ridge, and invert it in place by Cholesky's factor."""
    from scipy.linalg import lapack

    z = _standardised(path)
    covariance = z @ z.T
    covariance[np.diag_indices(len(z))] += z.shape[1]
    lapack.dpotri(lapack.dpotrf(covariance.T, overwrite_a=True)[0], overwrite_c=True)


def graphical_lasso(path: str) -> None:
    from sklearn.covariance import GraphicalLasso

    GraphicalLasso(alpha=0.3).fit(_standardised(path).T)


def gmgm(path: str) -> None:
    from importlib import import_module

    package = import_module("GmGM")
    data = package.Dataset(dataset={"x": _standardised(path).T}, structure={"x": ("s", "g")})
    package.GmGM(
        data, to_keep={"s": 1, "g": 5}, threshold_method="rowwise", n_comps=50, random_state=0
    )


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
