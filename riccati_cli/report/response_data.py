"""The page's JSON about differential expression."""

from typing import Any

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.differential.options import FDR
from riccati_cli.report.commands import de_command
from riccati_cli.report.contents import Contents
from riccati_cli.report.responses import Answer
from riccati_cli.report.rounding import significant
from riccati_cli.store.text import printable

# The contrasts share these rows, which take about 900 kB. Each has all its genes that pass.
_MOST_ROWS, _MOST_SETS = 36_000, 100


def response_data(contents: Contents, node_names: list[str]) -> list[dict[str, Any]]:
    """Return each contrast's JSON. A gene is its place among the page's `node_names`, or a name."""
    places = {name: place for place, name in enumerate(node_names)}
    return [_contrast(contents, each, places) for each in contents.answers]


def _contrast(contents: Contents, answer: Answer, places: dict[str, int]) -> dict[str, Any]:
    response = answer.response

    def genes(nodes: Indices) -> list[int | str]:
        names = map(printable, response.nodes.names[nodes].tolist())
        return [places.get(name, name) for name in names]

    up, down = (int(response.responding(sign).sum()) for sign in (1, -1))
    room = max(up + down, _MOST_ROWS // len(contents.answers))
    rows = response.order[: min(len(response.tested), room)]
    values, samples, levels = answer.heat_map()
    return {
        "name": printable(response.contrast.name),
        "changeName": printable(answer.change_name),
        "command": de_command(contents, answer.question),
        "tested": len(response.tested),
        "up": up,
        "down": down,
        "genes": genes(rows),
        "change": response.changes[rows].round(2).tolist(),
        "p": significant(response.p_values[rows], 2),
        "q": significant(response.q_values[rows], 2),
        "nSets": len(answer.sets),
        "nPassingSets": sum(each.q_value <= FDR for each in answer.sets),
        "sets": [
            {
                "title": printable(each.title),
                "size": len(each.members),
                "up": each.is_up,
                "q": float(f"{each.q_value:.2g}"),
                "genes": genes(each.genes),
            }
            for each in answer.sets[:_MOST_SETS]
        ],
        "heatMap": {
            "genes": genes(answer.leading),
            "values": np.round(values, 1).tolist(),
            "samples": list(map(printable, samples)),
            "levels": list(map(printable, levels)),
        },
    }
