"""What to show of hundreds of modules: their colours and terms, and a heat map's rows."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage

from riccati_cli.core.arrays import Floats, Indices, unit_rows
from riccati_cli.modules.enrichment import Term
from riccati_cli.modules.study import ModuleStudy
from riccati_cli.modules.traits import FDR as TRAIT_FDR
from riccati_cli.report.style import MODULE_COLOURS

# A heat map of this size fits on a screen or a page, with a number in each cell.
_ROWS, _COLUMNS = 28, 36


def top_terms(study: ModuleStudy, number: int, count: int) -> list[Term]:
    """Return a module's best terms, and among them always the one that names it."""
    name, terms = study.functions.names[number - 1], study.functions.terms[number - 1]
    chosen = sorted(terms, key=lambda term: term.title != name)[:count]
    return sorted(chosen, key=lambda term: term.p_value)


def module_colours(study: ModuleStudy) -> dict[int, str]:
    """Return each module's colour, by number. Those of the featured modules all differ."""
    order = dict.fromkeys([*study.featured, *range(1, len(study.modules) + 1)])
    return {number: MODULE_COLOURS[k % len(MODULE_COLOURS)] for k, number in enumerate(order)}


def module_label(study: ModuleStudy, number: int) -> str:
    """Return a module's function, or else its first hubs."""
    return study.functions.names[number - 1] or ", ".join(
        study.modules.modules[number - 1].hubs[:2]
    )


@dataclass(frozen=True, eq=False)
class HeatMap:
    """The numbers of the modules that are its `rows`, and the places of the traits in `columns`.

    `all_rows` has every module. Rows are clustered, so that those with like effects are together.
    """

    rows: list[int]
    all_rows: list[int]
    columns: list[int]

    @classmethod
    def of(cls, study: ModuleStudy, wanted: list[int]) -> "HeatMap":
        """Choose the `wanted` modules, then each trait's best module, its second best, and so on.

        Taking the least p-values of all would fill the map with the modules of one trait.
        """
        p_values, effects = study.traits.p_values, study.traits.effects
        if not p_values.size:
            return cls([], [], [])
        columns = np.sort(np.argsort(p_values.min(axis=0), kind="stable")[:_COLUMNS])
        p_values, effects = p_values[:, columns], effects[:, columns]
        turns = p_values.argsort(axis=0, kind="stable").argsort(axis=0)
        fails = study.traits.q_values[:, columns] > TRAIT_FDR
        cells = np.lexsort((p_values.ravel(), turns.ravel(), fails.ravel()))
        numbers = list(dict.fromkeys([*wanted, *(cells // len(columns) + 1).tolist()]))
        rows = np.array(numbers[: max(_ROWS, len(wanted))])
        return cls(
            _clustered(rows, effects), _clustered(np.array(numbers), effects), columns.tolist()
        )


def _clustered(numbers: Indices, effects: Floats) -> list[int]:
    order = leaves_list(linkage(effects[numbers - 1], "average")) if len(numbers) > 1 else [0]
    return [int(number) for number in numbers[order]]


def gene_effects(study: ModuleStudy, variables: Indices, trait: int) -> Floats:
    """Return these variables' correlations with a trait, in the samples that have a value.

    In absolute value, that is WGCNA's gene significance. It is NaN for a variable that does not
    vary there, as when the trait's series does not measure it.
    """
    values = study.traits.traits[trait].values
    known = ~np.isnan(values)
    rows = np.vstack([values[known], study.modules.profiles[variables][:, known]])
    rows = unit_rows(rows - rows.mean(axis=1, keepdims=True))
    effects: Floats = np.where(rows[1:].any(axis=1), rows[1:] @ rows[0], np.nan)
    return effects
