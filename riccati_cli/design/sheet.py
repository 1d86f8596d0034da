"""A sheet as users see it: ready to edit, and with the reading of each column in words."""

import numpy as np

from riccati_cli.core.progress import counted, listed
from riccati_cli.design.characteristics import Characteristic, Kind, read_characteristics
from riccati_cli.design.endpoints import find_endpoints
from riccati_cli.design.titles import GROUP, SUBJECT, implied_columns
from riccati_cli.store.samples import Samples


def offered_columns(samples: Samples) -> dict[str, list[str]]:
    """Return the columns that the titles imply, less any that only repeat another."""

    def division(values: list[str]) -> list[int]:
        return list(map({value: t for t, value in enumerate(values)}.__getitem__, values))

    known = [division(values) for values in samples.characteristics.values()]
    implied = implied_columns(samples).items()
    return {
        k: v for k, v in implied if k not in samples.characteristics and division(v) not in known
    }


def offer(samples: Samples) -> str:
    """Return a sentence on the columns that the titles imply, if no column says as much."""
    kinds = {each.kind for each in read_characteristics(samples).values()}
    lacking = {GROUP: not kinds & {Kind.CATEGORY, Kind.ORDERED}, SUBJECT: Kind.SUBJECT not in kinds}
    parts = [
        f"{key} ({listed(sorted(set(values) - {''}), 4)})"
        for key, values in offered_columns(samples).items()
        if lacking[key]
    ]
    if not parts:
        return ""
    return (
        f"The samples' names imply {' and '.join(parts)}. `riccati samples` shows whose is which."
    )


def editable_sheet(samples: Samples) -> tuple[list[str], list[tuple[str, ...]]]:
    """Return the header and the rows of the samples' sheet, with the offered columns last."""
    columns = samples.characteristics | offered_columns(samples)
    taken = {key.casefold() for key in columns}
    first = next(name for name in ("sample", "sample_id", "id", "") if name not in taken)
    return [first, *columns], list(zip(samples.ids, *columns.values(), strict=True))


def describe_columns(samples: Samples) -> str:
    """Return a line on how each column is read, and on those that the titles imply."""
    offered = offered_columns(samples)
    samples = Samples(samples.ids, samples.characteristics | offered)
    columns = read_characteristics(samples)
    if not columns:
        return (
            "These samples have no characteristics. Add columns, and give the sheet to --samples."
        )
    readings = {key: _reading(column) for key, column in columns.items()}
    for each in find_endpoints(samples, columns):
        counts = (
            f"{counted(int(np.nansum(each.events)), 'event')} in {np.isfinite(each.events).sum()}"
        )
        readings[each.time] = f"a survival time, with its event in {each.event}: {counts} samples"
        readings[each.event] = f"the event of {each.time}, and {readings[each.event]}"
    width = min(max(map(len, columns)), 30)
    lines = ["How each column is read:"]
    lines += [f"  {key:<{width}}  {readings[key]}{_gaps(columns[key])}" for key in columns]
    if offered:
        uses = {GROUP: f"--by {GROUP}", SUBJECT: f"--group-by {SUBJECT}"}
        lines.append(
            f"The samples' names imply {' and '.join(offered)}. If that is right, use it like any "
            f"other column, as in {' or '.join(uses[key] for key in offered)}."
        )
    return "\n".join(lines)


def _reading(column: Characteristic) -> str:
    kind, levels = column.kind, column.levels
    if kind == Kind.NUMBER and column.numbers is not None:
        low, high = np.nanmin(column.numbers), np.nanmax(column.numbers)
        return f"{kind}, from {low:.6g} to {high:.6g} {column.unit}".rstrip()
    if kind == Kind.SUBJECT:
        most = max(column.counts.values())
        return f"{kind}: {len(levels):,} of them, with up to {most} samples each"
    if kind in (Kind.ORDERED, Kind.CATEGORY, Kind.BATCH):
        counts = [f"{level[:40]} ({column.counts[level]})" for level in levels]
        return f"{kind}: {listed(counts, 8)}"
    return str(kind)


def _gaps(column: Characteristic) -> str:
    if column.kind == Kind.MISSING or not (absent := column.labels.count("")):
        return ""
    return f"; {absent:,} missing" + (f" ({listed(column.gaps, 3)})" if column.gaps else "")
