"""Make human_go.npz from the SQLite files of org.Hs.eg.db and GO.db. See human_go.md."""

import sqlite3
import sys
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import numpy as np

# Smaller terms can hardly be significant, and larger ones say next to nothing of a module.
FEWEST_GENES, MOST_GENES = 5, 2000
# The tables that end in _all give a term the genes of all the terms below it too.
ANNOTATIONS = """
    SELECT go_id, symbol FROM gene_info JOIN (
        SELECT * FROM go_bp_all UNION ALL SELECT * FROM go_cc_all UNION ALL SELECT * FROM go_mf_all
    ) USING (_id)
"""
TERMS = "SELECT go_id, term FROM go_term ORDER BY go_id"


def query(database: Path, statement: str) -> list[tuple[str, str]]:
    """Return the rows of an SQL statement."""
    with closing(sqlite3.connect(f"{database.resolve().as_uri()}?mode=ro", uri=True)) as source:
        return source.execute(statement).fetchall()


def make_sets(genes: Path, ontology: Path, output: Path) -> None:
    """Write the terms and their genes, in the arrays that human_go.md describes."""
    members = defaultdict(set)
    for go_id, symbol in query(genes, ANNOTATIONS):
        members[go_id].add(symbol)
    sets = {
        f"{term} ({go_id})": members[go_id]
        for go_id, term in query(ontology, TERMS)
        if FEWEST_GENES <= len(members[go_id]) <= MOST_GENES
    }
    symbols = sorted(set().union(*sets.values()))
    places = {symbol: place for place, symbol in enumerate(symbols)}
    steps = [np.diff(sorted(map(places.__getitem__, each)), prepend=0) for each in sets.values()]
    np.savez_compressed(
        output,
        names=np.frombuffer("\n".join(sets).encode(), np.uint8),
        symbols=np.frombuffer("\n".join(symbols).encode(), np.uint8),
        sizes=np.array([len(each) for each in steps], "<u2"),
        steps=np.concatenate(steps).astype("<u2"),
    )


if __name__ == "__main__":
    make_sets(Path(sys.argv[1]), Path(sys.argv[2]), Path(__file__).with_name("human_go.npz"))
