"""Which genes and gene sets respond: differential expression."""
