"""The words that stand for a missing entry. All are in lower case."""

# In any column.
MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "--", "---", "?"})
# As labels these have meanings: a null genotype, a receptor status of "-", a treatment of "none".
NO_NUMBER = MISSING | {"null", "-", "none", "undetermined"}
# What platforms and spreadsheets put where a probe has no gene.
NO_SYMBOL = NO_NUMBER | {".", "0", "no_symbol", "no symbol", "empty", "no value", "unknown"}


def is_given(label: str) -> bool:
    """Return whether a sample's characteristic has a value."""
    return label.strip().casefold() not in MISSING
