"""Generated series: five shared factors, noise, and structure planted at known places."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from isal import igzip
from pyarrow import csv
from scipy.special import betainccinv

from benchmarks.speed.process import Command, measure, riccati
from riccati_cli.core.arrays import Floats, runs, unit_rows
from riccati_cli.store.dataset import create_dataset
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.samples import Samples

# Row k × PLANTED_EVERY is correlated with the next, at +0.9 for even k and −0.9 for odd.
PLANTED_EVERY = 400
# In clumpy data, runs of this many neighbours are nearly identical, as on copy-number arrays.
RUN_LENGTH = 40
_BLOCK = 10 * PLANTED_EVERY
# The largest series of the paper.
LARGEST = (1_852_426, 30)
# The columns that group single cells, with their numbers of groups.
CELL_GROUPS = {"donor": 20, "well": 2_000}


def scaled(n: int, scale: float) -> int:
    """Return this share of `n` variables, but enough to make a network."""
    return max(round(n * scale), 200)


def shape_text(n: int, t: int) -> str:
    return f"{n:,} × {t:,}"


def blocks(n: int, t: int, clumpy: bool = False) -> Iterator[Floats]:
    rng = np.random.default_rng([n, t])
    factors = rng.normal(size=(5, t)) * 0.3
    for run in runs(n, _BLOCK):
        values = rng.normal(size=(_BLOCK, 5)) @ factors + rng.normal(size=(_BLOCK, t))
        if clumpy:
            values = np.repeat(values[::RUN_LENGTH], RUN_LENGTH, axis=0) + 0.15 * values
        else:
            signed = np.resize([0.9, -0.9], _BLOCK // PLANTED_EVERY)[:, None]
            partners = values[1::PLANTED_EVERY]
            partners[:] = signed * values[::PLANTED_EVERY] + np.sqrt(1 - 0.9**2) * partners
        values += rng.uniform(6, 11, (_BLOCK, 1))
        yield values[: run.stop - run.start].round(4).astype(np.float32)


def dataset(n: int, t: int, clumpy: bool = False) -> Path:
    path = Path(f"{n}x{t}{'-clumpy' * clumpy}.h5")
    if not path.exists():
        with create_dataset(path, t) as writer:
            for block in blocks(n, t, clumpy):
                writer.append(block)
            variables = Variables(Labels.of(_ids(range(n))), Labels.blank(n))
            writer.describe(variables, Samples(_samples(t)), {"source": "generated"})
    return path


def model(stored: Path, program: Callable[..., Command] = riccati, ending: str = "model") -> Path:
    """Return the model that `program` fits to a dataset, which is kept as NAME.ending.h5."""
    path = stored.with_suffix(f".{ending}.h5")
    if not path.exists():
        measure(program("fit", stored, "--rho-path", "-o", path))
    return path


def directions(n: int, rank: int) -> tuple[Floats, float]:
    """Return random rows of length 1, (n, rank), and the |cosine| that about n pairs reach."""
    rows = unit_rows(np.random.default_rng([n, rank]).normal(size=(n, rank)))
    return rows, float(betainccinv(1 / 2, (rank - 1) / 2, 2 / n)) ** 0.5


def single_cells(n_cells: int, n_genes: int, n_detected: int = 500) -> Path:
    """Return an .h5ad file of sparse counts, in which each cell has reads of `n_detected` genes."""
    import anndata
    import pandas as pd
    from scipy import sparse

    path = Path(f"{n_cells}x{n_genes}.h5ad")
    if path.exists():
        return path
    rng, step = np.random.default_rng([n_cells, n_genes]), n_genes // n_detected
    genes = rng.integers(0, step, (n_cells, n_detected), np.int32)
    genes += np.arange(n_detected, dtype=np.int32) * step
    reads = rng.integers(1, 6, genes.size, np.int8).astype(np.float32)
    starts = np.arange(n_cells + 1) * n_detected
    counts = sparse.csr_matrix((reads, genes.ravel(), starts), (n_cells, n_genes))
    groups = {key: pd.Categorical(rng.permutation(n_cells) % n) for key, n in CELL_GROUPS.items()}
    obs, var = pd.DataFrame(groups, _samples(n_cells)), pd.DataFrame(index=_ids(range(n_genes)))
    anndata.AnnData(counts, obs, var).write_h5ad(unfinished := path.with_suffix(".part"))
    return unfinished.rename(path)


def series_matrix(n: int, t: int) -> Path:
    path = Path(f"GSE{n}{t}_series_matrix.txt.gz")
    if path.exists():
        return path

    def line(first: str, cells: list[str]) -> str:
        return first + "".join(f'\t"{cell}"' for cell in cells) + "\n"

    head = '!Series_title\t"Generated"\n!Series_geo_accession\t"GSE1"\n\n'
    head += line("!Sample_title", _samples(t)) + line("!Sample_geo_accession", _samples(t))
    head += line("!Sample_platform_id", ["GPL1"] * t) + line("!Sample_organism_ch1", ["none"] * t)
    head += "!series_matrix_table_begin\n" + line('"ID_REF"', _samples(t))
    options = csv.WriteOptions(include_header=False, delimiter="\t")
    unfinished = path.with_suffix(".part")
    with igzip.open(unfinished, "wb", compresslevel=2) as stream:
        stream.write(head.encode())
        for run, block in zip(runs(n, _BLOCK), blocks(n, t), strict=True):
            columns = [_ids(range(run.start, run.stop)), *block.T.copy()]
            csv.write_csv(pa.table(columns, names=["id", *_samples(t)]), stream, options)
        stream.write(b"!series_matrix_table_end\n")
    return unfinished.rename(path)


def _ids(rows: range) -> list[str]:
    return [f"CN_{row}" for row in rows]


def _samples(t: int) -> list[str]:
    return [f"GSM{100000 + j}" for j in range(t)]
