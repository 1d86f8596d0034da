"""The organisms for which NCBI keeps a table of genes, and the names that they go by."""

from dataclasses import dataclass

from riccati_cli.core.errors import UsageError
from riccati_cli.ingest.tables.cells import plain_name


@dataclass(frozen=True)
class Organism:
    """An organism for which NCBI keeps a table of genes.

    `name` and `group` are as in the path of NCBI's file; `other_names` has the usual first.
    """

    name: str
    group: str
    other_names: tuple[str, ...]


HUMAN = Organism("Homo_sapiens", "Mammalia", ("human",))
MOUSE = Organism("Mus_musculus", "Mammalia", ("mouse",))
_ORGANISMS = (
    HUMAN,
    MOUSE,
    Organism("Rattus_norvegicus", "Mammalia", ("rat",)),
    Organism("Bos_taurus", "Mammalia", ("cattle", "cow")),
    Organism("Sus_scrofa", "Mammalia", ("pig",)),
    Organism("Canis_familiaris", "Mammalia", ("dog", "Canis lupus familiaris")),
    Organism("Pan_troglodytes", "Mammalia", ("chimpanzee", "chimp")),
    Organism("Gallus_gallus", "Non-mammalian_vertebrates", ("chicken",)),
    Organism("Danio_rerio", "Non-mammalian_vertebrates", ("zebrafish",)),
    Organism("Xenopus_laevis", "Non-mammalian_vertebrates", ("Xenopus laevis",)),
    Organism("Xenopus_tropicalis", "Non-mammalian_vertebrates", ("Xenopus tropicalis",)),
    Organism("Drosophila_melanogaster", "Invertebrates", ("fly", "fruit fly", "Drosophila")),
    Organism("Caenorhabditis_elegans", "Invertebrates", ("worm",)),
    Organism("Anopheles_gambiae", "Invertebrates", ("Anopheles",)),
    Organism("Saccharomyces_cerevisiae", "Fungi", ("yeast",)),
    Organism("Arabidopsis_thaliana", "Plants", ("Arabidopsis",)),
    Organism("Oryza_sativa", "Plants", ("rice",)),
    Organism("Zea_mays", "Plants", ("maize", "corn")),
    Organism("Chlamydomonas_reinhardtii", "Plants", ("Chlamydomonas",)),
    Organism("Plasmodium_falciparum", "Protozoa", ("Plasmodium",)),
)


def find_organism(name: str) -> Organism | None:
    """Return the organism of a common or Latin name, which may be shortened or name a strain."""
    plain = plain_name(name)
    for organism in _ORGANISMS:
        genus, species = organism.name.lower().split("_")
        short_names = (genus[0] + species, *map(plain_name, organism.other_names))
        if plain.startswith(genus + species) or plain in short_names:
            return organism
    return None


def organism_option(name: str) -> Organism:
    """Return the organism that --organism names."""
    if organism := find_organism(name):
        return organism
    known = ", ".join(organism.other_names[0] for organism in _ORGANISMS)
    raise UsageError(
        f"--organism does not know '{name}'. It takes these, or their Latin names: {known}.\n"
        "For another, give a table of IDs and symbols to --annotation."
    )
