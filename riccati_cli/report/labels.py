"""Short labels for long names that are shown together."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from riccati_cli.store.text import printable

# A word, with the signs that follow it.
_WORD = re.compile(r"[^\W_]+[\W_]*|[\W_]+")


def distinct_labels(names: Sequence[str], most: int) -> list[str]:
    """Return the names cut to about `most` characters, keeping the words that tell them apart.

    Those are the words at which a name first departs from each of the others. The room that is left
    goes to its first word, to what follows the last of those, and then to what precedes it.
    """
    names = [printable(name) for name in names]
    words = [_WORD.findall(name) for name in names]
    labels = [
        name if len(name) <= most else _label(own, words, most)
        for name, own in zip(names, words, strict=True)
    ]
    counts = Counter(labels)
    return [name if counts[label] > 1 else label for name, label in zip(names, labels, strict=True)]


def _label(own: list[str], others: list[list[str]], most: int) -> str:
    departures = (
        next((k for k, pair in enumerate(zip(own, other, strict=False)) if pair[0] != pair[1]), -1)
        for other in others
        if other != own
    )
    kept = {k % len(own) for k in departures} or {0}
    last = max(kept)
    for run in ([0], range(last + 1, len(own)), range(last - 1, 0, -1)):
        for k in run:
            if sum(len(own[each]) for each in kept | {k}) > most - 2:
                break
            kept.add(k)
    runs = groupby(range(len(own)), kept.__contains__)
    return "".join("".join(own[k] for k in run) if is_kept else "…" for is_kept, run in runs)
