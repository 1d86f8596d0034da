"""Modules of genes: finding them, their eigengenes, and what they go with."""
