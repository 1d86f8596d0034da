"""Characteristics that people typed, where a slip would split one group into two."""

import unicodedata

from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.tables.cells import is_missing, parse_number, shown

# A label, where in a table of values it would be a gap: a null genotype, a sodium diet.
_LABELS = ("null", "Null", "Na")


def tidy_labels(cells: list[str], name: str, delimiter: str, reporter: Reporter) -> list[str]:
    """Missing values become '', and a European CSV's decimal commas become points."""
    labels = ["" if is_missing(cell) and cell not in _LABELS else cell for cell in cells]
    given = list(dict.fromkeys(filter(None, labels)))
    with_commas = delimiter == ";" and any("," in label for label in given)
    if with_commas and all(parse_number(label, ",") is not None for label in given):
        reporter.note(f"Reading the commas in {shown(name)} as decimal marks.")
        return [label.replace(",", ".") for label in labels]
    words = [label for label in given if parse_number(label) is None]
    if 0 < len(words) < len(given) / 2:
        reporter.warn(
            f"{shown(name)} holds numbers and also {shown(words[0])}, so all count as labels."
        )
    spellings: dict[str | float, str] = {}
    for label in given:
        if (other := spellings.setdefault(_essence(label), label)) != label:
            reporter.warn(
                f"{shown(name)} holds both {shown(other)} and {shown(label)}. "
                "If they are one group, spell them alike."
            )
            break
    return labels


def _essence(label: str) -> str | float:
    number = parse_number(label)
    folded = " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())
    return folded if number is None else number
