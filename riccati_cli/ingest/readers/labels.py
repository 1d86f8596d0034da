"""Characteristics that people typed, where a slip would split one group into two."""

import unicodedata

from riccati_cli.core.progress import Reporter, listed
from riccati_cli.design.characteristics import read_characteristic
from riccati_cli.design.labels import all_numbers, stored_labels
from riccati_cli.ingest.tables.cells import parse_number, shown


def tidy_labels(cells: list[str], name: str, delimiter: str, reporter: Reporter) -> list[str]:
    """Return a column's labels, with '' where missing and a European CSV's commas as points."""
    if delimiter == ";" and any("," in cell for cell in cells):
        numbers = stored_labels([cell.replace(",", ".") for cell in cells])
        if all_numbers(numbers) and not any("." in cell for cell in cells):
            reporter.note(f"Reading the commas in {shown(name)} as decimal marks.")
            return numbers
    labels = stored_labels(cells)
    column = read_characteristic(name, labels)
    given = list(column.counts)
    words = [label for label in given if parse_number(label) is None]
    if column.numbers is None and 0 < len(words) < len(given) / 2:
        reporter.warn(
            f"{shown(name)} holds numbers and also {shown(words[0])}, so all count as labels."
        )
    elif column.gaps:
        reporter.note(f"In {shown(name)}, these count as missing: {listed(column.gaps, 3)}.")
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
