"""A sheet's rows for a table's samples: one row a name, and what to say when there is none."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher

from riccati_cli.core.errors import InputError
from riccati_cli.core.missing import is_given
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.ingest.sample_names import Matches
from riccati_cli.ingest.tables.cells import shown
from riccati_cli.store.samples import Samples


def one_row_each(rows: Samples, matches: Matches, sheet: str, reporter: Reporter) -> Samples:
    """Return a sheet with one row for each name, and the columns on which a sample's rows agree.

    Only the rows in `matches` can disagree, and a missing value agrees with any. Raises InputError
    if no column is left.
    """
    places = defaultdict(list)
    for row, name in enumerate(rows.ids):
        places[name].append(row)
    if len(places) == len(rows):
        return rows
    used = [rows.ids[row] for row in matches.rows if row is not None]
    agreed, differing = {}, {}
    for key, cells in rows.characteristics.items():
        given = {
            name: [cells[row] for row in own if is_given(cells[row])] or [cells[own[0]]]
            for name, own in places.items()
        }
        if odd := [name for name in used if len(set(given[name])) > 1]:
            differing[key] = odd[0]
        else:
            agreed[key] = [values[0] for values in given.values()]
    if differing:
        said = (
            f"{sheet} has rows that differ for the sample {shown(next(iter(differing.values())))}"
        )
        if not agreed:
            raise InputError(f"{said}. Keep one row a sample.")
        reporter.warn(
            f"{said}. Left out the columns in which a sample's rows differ: "
            f"{listed(list(differing), 20)}. To use them, keep one row a sample."
        )
    return Samples(list(places), agreed)


def describe_mismatch(ids: Sequence[str], columns: Mapping[str, Sequence[str]], sheet: str) -> str:
    """Return the message for a sheet that names no sample, with names from both sides."""

    def likeness(key: str) -> tuple[bool, bool, float]:
        cells = [cell[:100].lower() for cell in columns[key][:20]]
        ratios = (SequenceMatcher(None, ids[0][:100].lower(), cell).ratio() for cell in cells)
        return 2 * len(set(cells)) > len(cells), bool(key), round(max(ratios, default=0), 1)

    def examples(names: Sequence[str]) -> str:
        return ", ".join(map(shown, [name for name in dict.fromkeys(names) if name][:3]))

    message = f"{sheet} names none of the samples, such as {examples(ids)}."
    if filled := [key for key, cells in columns.items() if any(cells)]:
        nearest = max(filled, key=likeness)
        where = f"Its column {shown(nearest)}" if nearest else "It"
        message += f" {where} has {examples(columns[nearest])}."
    return f"{message} One of its columns must hold the samples' names."
