"""From a GEO accession or a file to a stored dataset: downloads, readers, transforms."""
