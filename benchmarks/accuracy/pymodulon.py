"""Two more organisms, from the examples in pymodulon's wheel (`pip download pymodulon`)."""

import gzip
import io
import json
from itertools import combinations
from pathlib import Path
from zipfile import ZipFile

import pandas as pd

from benchmarks.accuracy.tasks import Study, compendium

ORGANISMS = "bsub", "staph"
# The housekeeping sigma factor transcribes most genes, and regulates none in particular.
_NO_REGULATOR = "siga"


def unpack(wheel: Path, folder: Path) -> list[Study]:
    """Write each organism's tables into `folder`."""
    studies = []
    with ZipFile(wheel) as archive:
        for name in ORGANISMS:
            packed = archive.read(f"pymodulon/data/objects/{name}_data.json.gz")
            tables = _tables(json.loads(gzip.decompress(packed)))
            paths = [folder / f"{name}_{kind}.tsv" for kind in ("expr", "operons", "regulators")]
            for table, path in zip(tables, paths, strict=True):
                table.to_csv(path, sep="\t", index=False)
            source, operons, regulators = paths
            studies += compendium(name, source, operons, regulators, "B. subtilis and S. aureus")
    return studies


def _tables(stored: dict[str, str]) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Expression, pairs within an operon, and regulators with their targets."""
    expression, genes, links = (
        pd.read_json(io.StringIO(text))
        for text in (stored["log_tpm"] or stored["X"], stored["gene_table"], stored["trn"])
    )
    operons = [
        pair for _, operon in genes.groupby("operon") for pair in combinations(operon.index, 2)
    ]
    names = genes["gene_name"].str.lower().dropna().drop_duplicates()
    locus = {name: gene for gene, name in names.items() if name != _NO_REGULATOR}
    targets = pd.DataFrame({"tf": links["regulator"].str.lower().map(locus), "b": links["gene_id"]})
    return (
        expression.reset_index(names="gene"),
        pd.DataFrame(operons, columns=["a", "b"]),
        targets.dropna(),
    )
