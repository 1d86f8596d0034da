"""The page's JSON about modules and traits. It depends on the study alone, and not on a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.modules.enrichment import Term
from riccati_cli.modules.result import Members, Module
from riccati_cli.modules.study import ModuleStudy
from riccati_cli.modules.traits import FDR
from riccati_cli.report.drawing import MOST_GENES, Drawing, EdgeTest, draw_module, spread_ranks
from riccati_cli.report.labels import distinct_labels
from riccati_cli.report.overview import (
    HeatMap,
    gene_effects,
    module_colours,
    top_terms,
)
from riccati_cli.report.rounding import significant, to_show
from riccati_cli.store.text import printable

# Each of these two takes about a megabyte: rows of the table of members, and their correlations
# with traits.
_MOST_MEMBERS = 80_000
_MOST_GENE_EFFECTS = 300_000
_TERMS = 6


@dataclass(frozen=True, eq=False)
class PageModules:
    """A study's modules as a page holds them: each one's `members`, and its drawing."""

    study: ModuleStudy
    members: list[Members]
    drawings: list[Drawing]

    @classmethod
    def of(cls, study: ModuleStudy, is_edge: EdgeTest) -> "PageModules":
        """If the members are too many, the largest modules are thinned over their whole range."""
        modules = study.modules
        fits = len(modules.members) <= _MOST_MEMBERS
        most = _MOST_MEMBERS if fits else max(_MOST_MEMBERS // len(modules), MOST_GENES)
        members = [each.members[spread_ranks(each.size, most)] for each in modules.modules]
        return cls(
            study, members, [draw_module(modules, each, is_edge) for each in modules.modules]
        )

    @property
    def genes(self) -> Indices:
        """All the genes that are listed or drawn, as ascending places in `Nodes.names`."""
        parts = [*(each.gene for each in self.members), *(each.genes for each in self.drawings)]
        return np.unique(np.concatenate([np.empty(0, np.int64), *parts]))

    def data(self, featured: list[int], places: Indices, keys: list[str]) -> dict[str, Any]:
        """Return the JSON, whose heat map has the `featured` modules among its rows.

        `places` gives each gene's number in the page, and `keys` those of the samples' colourings.
        """
        study, n_members = self.study, sum(map(len, self.members))
        heat_map, colours = HeatMap.of(study, featured), module_colours(study)
        n_traits = max(_MOST_GENE_EFFECTS // max(n_members, 1), 1)
        tests = study.traits.tests
        labels = distinct_labels([test.label for test in tests], 40)
        return {
            "level": FDR,
            "featured": featured,
            "modules": [
                _summary(study, module, colours)
                | _members(study, module, members, places, n_traits)
                | {"drawing": _drawing(drawing, places)}
                for module, members, drawing in zip(
                    study.modules.modules, self.members, self.drawings, strict=True
                )
            ],
            "traits": [
                {
                    "name": printable(test.label),
                    "label": label,
                    "colouring": keys.index(test.trait.key),
                }
                for test, label in zip(tests, labels, strict=True)
            ],
            "heatMap": {
                "rows": heat_map.rows,
                "allRows": heat_map.all_rows,
                "columns": heat_map.columns,
            },
        }


def _q_values(values: Floats) -> list[float]:
    """Return them as they are shown, unless that would let one pass which does not."""
    pairs = zip(significant(values, 2), values.tolist(), strict=True)
    return [whole if short <= FDR < whole else short for short, whole in pairs]


def _summary(study: ModuleStudy, module: Module, colours: Mapping[int, str]) -> dict[str, Any]:
    place = module.number - 1
    z = np.nan if study.preservation is None else study.preservation.z_summary[place]
    return {
        "number": module.number,
        "size": module.size,
        "within": int(study.modules.within[place]),
        "q": module.q_value,
        "function": printable(study.functions.names[place]),
        "doubt": study.functions.flags[place],
        "colour": colours[module.number],
        "explained": round(module.variance_explained, 2),
        "outliers": [study.modules.samples.ids.index(name) for name in module.outliers],
        "z": to_show(np.array([z]), 1)[0],
        "eigengene": significant(module.eigengene, 3),
        "terms": [_term(term) for term in top_terms(study, module.number, _TERMS)],
        "effects": to_show(study.traits.effects[place], 2),
        "qs": _q_values(study.traits.q_values[place]),
        "best": int(study.traits.p_values[place].argmin()) if study.traits.traits else None,
    }


def _members(
    study: ModuleStudy, module: Module, members: Members, places: Indices, n_traits: int
) -> dict[str, Any]:
    """Return the members, and their correlations in percent with the module's best traits."""
    against = []
    for trait in np.argsort(study.traits.p_values[module.number - 1], kind="stable")[:n_traits]:
        percents = 100 * gene_effects(study, members.gene, trait)
        whole = [None if math.isnan(each) else round(each) for each in percents.tolist()]
        against.append({"trait": int(trait), "percents": whole})
    return {
        "members": places[members.gene].tolist(),
        "membership": to_show(members.membership, 2),
        "against": against,
    }


def _term(term: Term) -> dict[str, Any]:
    return {
        "name": printable(term.title if term.name in term.title else term.name),
        "overlap": term.overlap,
        "size": term.set_size,
        "q": float(f"{term.q_value:.2g}"),
        "genes": printable(", ".join(term.genes)),
    }


def _drawing(drawing: Drawing, places: Indices) -> dict[str, Any]:
    x, y = drawing.centres.T.astype(int).tolist()
    return {
        "nodes": places[drawing.genes].tolist(),
        "labelled": sum(map(bool, drawing.labels)),
        "widths": drawing.widths.tolist(),
        "x": x,
        "y": y,
        "links": drawing.links.ravel().tolist(),
        "passed": drawing.passed.astype(int).tolist(),
    }
