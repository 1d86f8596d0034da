"""Make human.npz and mouse.npz from HGNC's, MGI's and Bioconductor's tables. See README.md.

A gene is a place in the arrays `symbols`, `biotypes` and `bands`. The sorted `names` and `ids`
lead to genes by `name_genes` and `id_genes`, and `name_kinds` holds each name's Naming.
`overlaps`, `families` and `orthologues` have two rows: a gene, and a gene that it overlaps, its
family's number, or its orthologue in the other table.
"""

import csv
import gzip
import re
import sqlite3
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.genes.catalogue import Biotype, Naming, id_number

# Regulatory regions have Entrez IDs too, but no transcripts to measure.
GENES = """
    SELECT gene_id, symbol, gene_name, gene_type
    FROM genes JOIN gene_info USING (_id) JOIN genetype USING (_id)
    WHERE gene_type != 'biological-region' ORDER BY CAST(gene_id AS INTEGER)
"""
# Of an Ensembl gene's matches, the best is one on which NCBI and Ensembl agree, then the oldest.
ENSEMBL = """
    SELECT gene_id, ensembl_id FROM ensembl JOIN genes USING (_id)
    ORDER BY (_id, ensembl_id) NOT IN (SELECT _id, ensembl_id FROM ncbi2ensembl),
             (_id, ensembl_id) NOT IN (SELECT _id, ensembl_id FROM ensembl2ncbi),
             CAST(gene_id AS INTEGER)
"""
TRANSCRIPTS = """
    SELECT gene_id, accession FROM refseq JOIN genes USING (_id)
    WHERE accession GLOB '[NX][MR]_*' ORDER BY _id
"""
BANDS = "SELECT gene_id, cytogenetic_location FROM cytogenetic_locations JOIN genes USING (_id)"
# One span a transcript, negative on the minus strand. Alternative contigs have '_' in their names.
SPANS = """
    SELECT gene_id, seqname, ABS(start_location), ABS(end_location)
    FROM chromosome_locations JOIN genes USING (_id) WHERE seqname NOT GLOB '*_*'
"""
# The source has no positions on the mitochondrial genome, where these reading frames overlap.
MITOCHONDRIAL_OVERLAPS = [("MT-ATP8", "MT-ATP6"), ("MT-ND4L", "MT-ND4")]
# HGNC's groups by class of RNA, by place, by function or by complex, rather than by descent.
NO_FAMILY = re.compile(
    r"non-(protein )?coding RNAs|Antisense RNAs|host genes|(Divergent|Intronic|Overlapping) trans"
    r"|^MicroRNAs$|^Small (nucleolar|nuclear|Cajal).* RNAs|transfer RNA|RNA clusters"
    r"|CD molecules|Blood group|Receptor ligands|Neuropeptides|Minor histocompatibility"
    r"|encoded by multiple genes|Pseudoautosomal|Mitochondrially encoded|Flavoproteins"
    r"|Selenoproteins|Cilia and flagella|Autophagy related|A-kinase anchoring|complementation"
    r"|Complement system|Nucleoporins|ribosomal proteins|biogenesis factors|processome"
    r"|phosphatase 1 regulatory|(oxidoreductase \w+|RNA polymerase|V-type ATPase|Dynactin) subunits"
    r"|(?<!Histocompatibility )(?<!2-7 )complex\b(?!.*family)"
)


@dataclass
class Gene:
    """What the sources say of one gene. A span is a chromosome and a half-open range on it."""

    symbol: str
    biotype: Biotype
    band: str = ""
    previous: list[str] = field(default_factory=list)
    aliases: list[str] = field(default_factory=list)
    spans: list[tuple[str, int, int]] = field(default_factory=list)
    families: list[int] = field(default_factory=list)


@dataclass
class Species:
    """A species' genes, and the place among them of each ID's gene."""

    genes: list[Gene] = field(default_factory=list)
    owners: dict[str, int] = field(default_factory=dict)

    def add(self, gene: Gene, ids: Iterable[str]) -> None:
        """Add a gene, with those of these IDs that no earlier gene has."""
        for each in ids:
            self.owners.setdefault(each, len(self.genes))
        self.genes.append(gene)


def read_rows(path: Path) -> list[dict[str, str]]:
    """Return the rows of a gzipped table with a header."""
    with gzip.open(path, "rt", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def items(cell: str) -> list[str]:
    """Return what a cell lists."""
    return [item.strip() for item in cell.split("|") if item not in ("", "null")]


def biotype(symbol: str, kind: str, name: str = "") -> Biotype:
    """Return the Biotype of a gene, from any source's word for its kind and its full name."""
    if "pseudo" in kind:
        return Biotype.PSEUDOGENE
    if kind in ("rRNA", "rRNA gene", "RNA, ribosomal"):
        return Biotype.RRNA
    if kind == "readthrough" or ("readthrough" in name and "-" in symbol):
        return Biotype.READTHROUGH
    return Biotype.UNNAMED if re.fullmatch(r"LOC\d+", symbol) else Biotype.GENE


def read_human(hgnc: Path, database: Path) -> Species:
    """Return HGNC's genes, and then those that only NCBI has."""
    human = Species()
    for row in read_rows(hgnc):
        groups = zip(items(row["gene_group_id"]), items(row["gene_group"]), strict=True)
        gene = Gene(
            row["symbol"],
            biotype(row["symbol"], row["locus_type"], row["name"]),
            row["location"],
            items(row["prev_symbol"]),
            items(row["alias_symbol"]),
            families=[int(number) for number, name in groups if not NO_FAMILY.search(name)],
        )
        human.add(gene, [row["hgnc_id"], *items(row["entrez_id"]), *items(row["ensembl_gene_id"])])
    approved = {gene.symbol: place for place, gene in enumerate(human.genes)}
    with closing(sqlite3.connect(f"{database.resolve().as_uri()}?mode=ro", uri=True)) as source:
        for entrez, symbol, name, kind in source.execute(GENES):
            if entrez in human.owners:
                human.genes[human.owners[entrez]].previous.append(symbol)
            elif symbol in approved:
                human.owners[entrez] = approved[symbol]
            else:
                approved[symbol] = len(human.genes)
                human.add(Gene(symbol, biotype(symbol, kind, name)), [entrez])
        for entrez, accession in [*source.execute(ENSEMBL), *source.execute(TRANSCRIPTS)]:
            if entrez in human.owners:
                human.owners.setdefault(accession, human.owners[entrez])
        for entrez, band in source.execute(BANDS):
            if entrez in human.owners:
                gene = human.genes[human.owners[entrez]]
                gene.band = gene.band or band
        for entrez, chromosome, start, end in source.execute(SPANS):
            if entrez in human.owners:
                human.genes[human.owners[entrez]].spans.append((chromosome, start, end))
    for gene in human.genes:
        band = re.match(r"(\d+|X|Y)([pq][\d.]*)?", gene.band)
        gene.band = band[0] if band else "MT" if gene.band == "mitochondria" else ""
    return human


def read_mouse(homology: Path, human: Species) -> tuple[Species, list[tuple[int, int]]]:
    """Return MGI's genes, and the pairs of a mouse gene and its human orthologue."""
    mouse, pairs = Species(), []
    for row in read_rows(homology):
        symbol, ids = (
            row["Marker Symbol"],
            items(f"{row['EntrezGene ID']}|{row['Ensembl Gene ID']}"),
        )
        if not ids:
            continue
        # Most pseudogenes have no type here. Nor have genes such as Mx1, which only some strains
        # have lost, and which are told by their human orthologues.
        is_untyped = row["Feature Type"] == row["HGNC ID"] == "null"
        gene = Gene(symbol, biotype(symbol, "pseudogene" if is_untyped else row["Feature Type"]))
        for source in ("NCBI Gene", "Ensembl Gene"):
            chromosome, start, end = (row[f"{source} {x}"] for x in ("chromosome", "start", "end"))
            if start.isdecimal() and not gene.spans:
                gene.band, gene.spans = chromosome, [(chromosome, int(start) - 1, int(end))]
        for place in (human.owners[each] for each in items(row["HGNC ID"]) if each in human.owners):
            pairs.append((len(mouse.genes), place))
            gene.families += human.genes[place].families
            if human.genes[place].symbol.upper() == symbol.upper():
                gene.previous += map(str.capitalize, human.genes[place].previous)
        mouse.add(gene, ids)
    return mouse, pairs


def index_names(genes: list[Gene]) -> dict[str, tuple[Naming, int]]:
    """Return each name's gene: in capitals, and as spelt where that means another gene."""
    claims: dict[str, set[tuple[Naming, int]]] = defaultdict(set)
    current = {gene.symbol.upper() for gene in genes}
    for place, gene in enumerate(genes):
        claims[gene.symbol].add((Naming.CURRENT, place))
        for kind, names in ((Naming.PREVIOUS, gene.previous), (Naming.ALIAS, gene.aliases)):
            for name in names:
                if name.upper() not in current and re.fullmatch(r"(?=.*[A-Za-z])[!-~]{2,24}", name):
                    claims[name].add((kind, place))
    folded: dict[str, set[tuple[Naming, int]]] = defaultdict(set)
    for name, claimants in claims.items():
        folded[name.upper()] |= claimants

    def settled(by_name: dict[str, set[tuple[Naming, int]]]) -> dict[str, tuple[Naming, int]]:
        ranked = {name: sorted(claimants) for name, claimants in by_name.items()}
        return {name: c[0] for name, c in ranked.items() if len(c) == 1 or c[0][0] < c[1][0]}

    index = settled(folded)
    for name, claim in settled(claims).items():
        if name.upper() not in index or (name != name.upper() and claim != index[name.upper()]):
            index[name] = claim
    return index


def find_overlaps(genes: list[Gene]) -> set[tuple[int, int]]:
    """Return the pairs of genes that overlap: by position, or by name if one has no position."""
    spans = sorted((*span, place) for place, gene in enumerate(genes) for span in set(gene.spans))
    pairs = []
    for k, (chromosome, _, end, place) in enumerate(spans):
        while (k := k + 1) < len(spans) and spans[k][:2] < (chromosome, end):
            pairs.append((place, spans[k][3]))
    places = {gene.symbol: place for place, gene in enumerate(genes)}
    named = list(MITOCHONDRIAL_OVERLAPS)
    for gene in genes:
        if host := re.fullmatch(r"(.+)-(AS|IT|OT)\d*", gene.symbol):
            named.append((gene.symbol, host[1]))
        elif gene.biotype == Biotype.READTHROUGH:
            named += [(gene.symbol, part) for part in gene.symbol.split("-")]
    for a, b in ((places[a], places[b]) for a, b in named if a in places and b in places):
        if not (genes[a].spans and genes[b].spans):
            pairs.append((a, b))
    return {(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}


def two_rows(pairs: Iterable[tuple[int, int]]) -> Indices:
    """Return the distinct pairs, sorted, as an array (2, n)."""
    return np.array(sorted(set(pairs)), np.int32).T.copy()


def write_table(name: str, species: Species, orthologues: Iterable[tuple[int, int]]) -> None:
    """Write one species' archive beside this script."""
    genes = species.genes
    names = sorted(index_names(genes).items())
    ids = sorted((id_number(each), place) for each, place in species.owners.items())
    ids = [(number, place) for number, place in ids if number >= 0]
    sizes = Counter(family for gene in genes for family in set(gene.families))
    np.savez_compressed(
        Path(__file__).with_name(f"{name}.npz"),
        symbols=np.array([gene.symbol.encode() for gene in genes]),
        biotypes=np.array([gene.biotype for gene in genes], np.int8),
        bands=np.array([gene.band.encode() for gene in genes]),
        names=np.array([text.encode() for text, _ in names]),
        name_kinds=np.array([kind for _, (kind, _) in names], np.int8),
        name_genes=np.array([place for _, (_, place) in names], np.int32),
        ids=np.array([number for number, _ in ids], np.int64),
        id_genes=np.array([place for _, place in ids], np.int32),
        overlaps=two_rows(find_overlaps(genes)),
        families=two_rows((k, f) for k, g in enumerate(genes) for f in g.families if sizes[f] > 1),
        orthologues=two_rows(orthologues),
    )


def main(hgnc: Path, homology: Path, database: Path) -> None:
    """Write both tables."""
    human = read_human(hgnc, database)
    mouse, pairs = read_mouse(homology, human)
    write_table("human", human, ((theirs, ours) for ours, theirs in pairs))
    write_table("mouse", mouse, pairs)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
