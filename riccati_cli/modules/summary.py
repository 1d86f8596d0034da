"""A study of modules in a few lines."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from riccati_cli.core.progress import counted, listed
from riccati_cli.modules.functions import Functions
from riccati_cli.modules.preservation import Preservation
from riccati_cli.modules.result import Module, Modules
from riccati_cli.modules.survival import Survival
from riccati_cli.modules.traits import FDR, TraitAssociations

# Three rows of three drawings fill the width of a printed page.
_FEATURED = 9
# A large module gets a name from a slight excess of a broad set, as an array's unexpressed genes
# get "signaling receptor activity". Such names have odds ratios of 2 or 3.
_LEAST_ODDS_RATIO = 4
# Modules overlap freely. One with more of its genes than this in another is a part of that one.
_MOST_SHARED = 2 / 3
_HUBS = 3


def summarise(
    modules: Modules,
    functions: Functions,
    traits: TraitAssociations,
    survival: Survival | None,
    preservation: Preservation | None,
    caution: str = "",
) -> str:
    """Return the counts, a line for each featured module, hidden trait and endpoint.

    `caution` is that of `OtherData`.
    """
    n_following = sum(traits.best(module.number) is not None for module in modules.modules)
    counts = [f"{sum(map(bool, functions.names)):,} with a function"] if functions.sources else []
    counts += [f"{n_following:,} following a trait"] if traits.traits else []
    if n_within := int((modules.within > 0).sum()):
        counts += [f"{n_within:,} mostly within a larger one"]
    if preservation is not None:
        evidence = Counter(preservation.evidence)
        n_preserved = evidence["strong"] + evidence["moderate"]
        doubt = ", but in samples that they were found in" if caution else ""
        counts += [f"{n_preserved:,} preserved ({evidence['strong']:,} strongly){doubt}"]
    heading = f"Among them: {', '.join(counts)}. " if counts else ""
    shows_all = len(modules) <= _FEATURED
    lines = [heading + ("By size:" if shows_all else "Some of the largest:")]
    featured = map(modules.numbered, featured_modules(modules, functions))
    for module in modules.modules if shows_all else featured:
        place = module.number - 1
        genes = f"{counted(module.size, 'gene')}: {', '.join(module.hubs[:_HUBS])}"
        parts = [f"{functions.names[place]} ({genes})" if functions.names[place] else genes]
        if (best := traits.best(module.number)) is not None:
            parts.append(f"r = {traits.effects[place, best]:.2f} with {traits.tests[best].label}")
        if preservation is not None and preservation.evidence[place]:
            parts.append(f"preservation z = {preservation.z_summary[place]:.1f}")
        parts.append(flag(module, functions))
        lines.append(f"{module.number:>4}  {'; '.join(filter(None, parts))}")
    lines += _given_lines(traits)
    return "\n".join([*lines, *(_survival_lines(survival) if survival else ())])


def _given_lines(traits: TraitAssociations) -> Iterator[str]:
    """Yield the modules that follow a trait given a stronger factor, which is often their best."""
    for test, q_values in zip(traits.tests, traits.q_values.T, strict=True):
        places = [k for k in test.p_values.argsort(kind="stable") if q_values[k] <= FDR]
        if test.given and places:
            found = listed([f"module {k + 1} (r = {test.effects[k]:.2f})" for k in places], 3)
            yield f"Following {test.label}: {found}."


def _survival_lines(survival: Survival) -> Iterator[str]:
    """Yield how many modules are related to each endpoint that has models, and the best of them."""
    for test, q_values in zip(survival.tests, survival.q_values, strict=True):
        if np.isnan(q_values).all():
            continue
        place, n_passing = int(np.nanargmin(test.hazards.p_values)), int(np.sum(q_values <= FDR))
        ratio, low, high = (each[place] for each in test.hazards.ratios)
        best = (
            f" The best is module {place + 1}, with a hazard ratio of {ratio:.2f} "
            f"({low:.2f} to {high:.2f}) per standard deviation."
        )
        events = f"{counted(test.n_events, 'event')} in {test.count:,}"
        yield (
            f"Survival ({test.endpoint.time}, {events}): "
            f"{counted(n_passing, 'module') if n_passing else 'no module'} at q ≤ {FDR:g}."
            + best
            * bool(n_passing)
        )


def featured_modules(modules: Modules, functions: Functions) -> list[int]:
    """Return the ascending numbers of the largest modules with clear and different functions.

    If those are too few, modules with a weak name or none fill the places, and then flagged ones.
    """

    def doubts(module: Module) -> tuple[bool, bool]:
        name, terms = functions.names[module.number - 1], functions.terms[module.number - 1]
        is_clear = any(t.title == name and t.odds_ratio >= _LEAST_ODDS_RATIO for t in terms)
        return bool(module.outliers), not is_clear

    featured: list[Module] = []
    for module in sorted(modules.modules, key=doubts):
        if not any(_repeats(module, other, functions.names) for other in featured):
            featured.append(module)
        if len(featured) == _FEATURED:
            break
    return sorted(module.number for module in featured)


def _repeats(module: Module, other: Module, names: list[str]) -> bool:
    """Return whether most of a module's genes are in the `other`, or one name holds the other."""
    short, long = sorted((names[each.number - 1] for each in (module, other)), key=len)
    shared = np.isin(module.members.gene, other.members.gene).mean()
    return bool(shared > _MOST_SHARED or (short and f" {short} " in f" {long} "))


def flag(module: Module, functions: Functions) -> str:
    """Return what casts doubt on a module, such as the few samples that make it, or ''."""
    made_by = f"made by {', '.join(module.outliers)}" if module.outliers else ""
    return "; ".join(filter(None, [made_by, functions.flags[module.number - 1]]))
