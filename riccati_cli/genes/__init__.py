"""What a gene is: the bundled tables, and the matching of names and IDs."""
