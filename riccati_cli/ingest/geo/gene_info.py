"""An organism's table of genes, from NCBI Gene."""

from pathlib import Path
from urllib.parse import urljoin

from riccati_cli.ingest.geo.accession import files_url
from riccati_cli.ingest.geo.cache import Cache
from riccati_cli.ingest.organisms import Organism
from riccati_cli.ingest.readers.kinds import FileFormat


def download_gene_info(organism: Organism, cache: Cache) -> Path:
    """Return the organism's gene_info file, whose folder lies beside GEO's on the file host."""
    name = f"{organism.name}.gene_info.gz"
    url = urljoin(files_url(""), f"../gene/DATA/GENE_INFO/{organism.group}/{name}")
    return cache.file(url, "genes", name, FileFormat.TABLE)
