"""Make genes.tsv.gz from the SQLite file of Bioconductor's org.Hs.eg.db. See README.md."""

import gzip
import sqlite3
import sys
from collections import defaultdict
from contextlib import closing
from pathlib import Path

# Regulatory regions have Entrez IDs too, but no transcripts to measure.
GENES = """
    SELECT _id, gene_id, symbol FROM genes JOIN gene_info USING (_id) JOIN genetype USING (_id)
    WHERE gene_type != 'biological-region' ORDER BY CAST(gene_id AS INTEGER)
"""
# Of an Ensembl gene's matches, the best is one on which NCBI and Ensembl agree, then the oldest.
ENSEMBL = """
    SELECT _id, ensembl_id FROM ensembl JOIN genes USING (_id)
    ORDER BY (_id, ensembl_id) NOT IN (SELECT _id, ensembl_id FROM ncbi2ensembl),
             (_id, ensembl_id) NOT IN (SELECT _id, ensembl_id FROM ensembl2ncbi),
             CAST(gene_id AS INTEGER)
"""
TRANSCRIPTS = "SELECT _id, accession FROM refseq WHERE accession GLOB '[NX][MR]_*' ORDER BY _id"


def make_table(database: Path) -> str:
    """Return one line a gene: its Entrez ID, its symbol and its other IDs, joined by bars."""
    with closing(sqlite3.connect(f"{database.resolve().as_uri()}?mode=ro", uri=True)) as source:
        genes = source.execute(GENES).fetchall()
        owners: dict[str, int] = {}
        for key, accession in [*source.execute(ENSEMBL), *source.execute(TRANSCRIPTS)]:
            owners.setdefault(accession, key)
    accessions = defaultdict(list)
    for accession, key in sorted(owners.items()):
        accessions[key].append(accession)
    rows = (f"{entrez}\t{symbol}\t{'|'.join(accessions[key])}\n" for key, entrez, symbol in genes)
    return "GeneID\tSymbol\tdbXrefs\n" + "".join(rows)


if __name__ == "__main__":
    table = make_table(Path(sys.argv[1])).encode()
    Path(__file__).with_name("genes.tsv.gz").write_bytes(gzip.compress(table, mtime=0))
