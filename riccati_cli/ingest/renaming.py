"""Today's symbols in place of a platform's, by the Entrez or Ensembl IDs that it gives."""

import numpy as np

from riccati_cli.core.progress import counted
from riccati_cli.genes.catalogue import Catalogue, Naming, genes_in
from riccati_cli.ingest import arrow
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.gene_ids import SPECIES, GeneIdTable, listed_ids, sample_of
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.symbols import join_genes


def current_symbols(symbols: Strings, gene_ids: Strings | None, job: Job) -> Strings:
    """Return the variables' symbols as they are today, and say how many changed.

    Each cell of `gene_ids` may list several. The symbols stay under --keep-symbols, and where the
    IDs are not those of the same human or mouse genes.
    """
    if gene_ids is None or job.options.keep_symbols:
        return symbols
    ids, rows = listed_ids(gene_ids)
    for catalogue in SPECIES.values():
        found = GeneIdTable.of(catalogue).symbols_of(ids, declared=True)
        known = np.flatnonzero(arrow.lengths(found))
        if 2 * len(known) > len(ids) and _name_the_same_genes(
            arrow.take(symbols, rows[known]), arrow.take(found, known), catalogue
        ):
            break
    else:
        return symbols

    # Most rows have one ID, and its symbol already.
    n_ids = np.bincount(rows, minlength=len(symbols))
    settled = arrow.lengths(symbols) == 0
    settled[rows] = (n_ids[rows] == 1) & arrow.equal(arrow.take(symbols, rows), found)
    doubtful = np.flatnonzero(~settled)
    by_id: dict[int, list[str]] = {row: [] for row in doubtful.tolist()}
    theirs = np.flatnonzero(~settled[rows])
    for row, symbol in zip(
        rows[theirs].tolist(), arrow.take(found, theirs).to_pylist(), strict=True
    ):
        by_id[row].append(symbol)

    before = arrow.take(symbols, doubtful).to_pylist()
    written = [genes_in(cell) for cell in before]
    today = _by_symbol(sorted({gene for cell in written for gene in cell}), catalogue)
    after = [_renamed(*each, today) for each in zip(written, by_id.values(), strict=True)]
    changes = [(old, new) for old, new in zip(before, after, strict=True) if old and old != new]
    if changes:
        old, new = min(changes, key=lambda pair: not "".join(pair).isalnum())
        job.reporter.note(
            f"Gave {counted(len(changes), 'variable')} today's gene symbol, such as {new} for "
            f"{old}. --keep-symbols keeps the old ones."
        )
    places = np.arange(len(symbols))
    places[doubtful] = len(symbols) + np.arange(len(doubtful))
    return arrow.take(arrow.joined([symbols, arrow.strings(after)]), places)


def _name_the_same_genes(written: Strings, found: Strings, catalogue: Catalogue) -> bool:
    """Return whether most of the known symbols are those of the genes whose IDs they stand by."""
    ours, theirs = (catalogue.find(sample_of(each).to_pylist()) for each in (written, found))
    return bool(2 * np.count_nonzero(ours == theirs) >= np.count_nonzero(ours >= 0))


def _by_symbol(symbols: list[str], catalogue: Catalogue) -> dict[str, str]:
    """Return today's symbol for each that is known. An alias is too weak a reason to rename."""
    genes, kinds = catalogue.identify(symbols)
    named = zip(symbols, catalogue.symbols[genes].tolist(), kinds.tolist(), strict=True)
    return {old: new for old, new, kind in named if kind <= Naming.PREVIOUS}


def _renamed(written: list[str], by_id: list[str], today: dict[str, str]) -> str:
    """Return a probe's genes, from those `written` and the symbol or '' of each of its IDs."""
    genes = [symbol for symbol in by_id if symbol]
    # A platform may be newer than the catalogue, and have a name for what that calls LOC123.
    if written and all(gene.startswith("LOC") for gene in genes):
        genes = [today.get(gene, gene) for gene in written]
    elif len(genes) < len(by_id):
        genes += [today[gene] for gene in written if gene in today]
    return join_genes(written if set(genes) == set(written) else sorted(genes))
