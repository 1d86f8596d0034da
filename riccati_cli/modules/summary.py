"""A study of modules in a few lines."""

from collections import Counter

from riccati_cli.core.progress import counted
from riccati_cli.modules.functions import Functions
from riccati_cli.modules.preservation import Preservation
from riccati_cli.modules.result import Module, Modules
from riccati_cli.modules.traits import TraitAssociations

# As many as leave the notes below them on the screen.
_SHOWN = 8
_HUBS = 3


def summarise(
    modules: Modules,
    functions: Functions,
    traits: TraitAssociations,
    preservation: Preservation | None,
) -> str:
    """Return the counts, and then a line for each of the largest modules."""
    n_following = sum(traits.best(module.number) is not None for module in modules.modules)
    counts = [f"{sum(map(bool, functions.names)):,} with a function"] if functions.sources else []
    counts += [f"{n_following:,} following a trait"] if traits.traits else []
    if preservation is not None:
        evidence = Counter(preservation.evidence)
        n_preserved = evidence["strong"] + evidence["moderate"]
        counts += [f"{n_preserved:,} preserved ({evidence['strong']:,} strongly)"]
    lines = [f"Among them: {', '.join(counts)}. The largest:" if counts else "The largest:"]
    # Flagged modules come last, since they tell of a sample and not of the series.
    for module in sorted(modules.modules, key=lambda module: bool(module.outliers))[:_SHOWN]:
        place = module.number - 1
        genes = f"{counted(module.size, 'gene')}: {', '.join(module.hubs[:_HUBS])}"
        parts = [f"{functions.names[place]} ({genes})" if functions.names[place] else genes]
        if (best := traits.best(module.number)) is not None:
            parts.append(f"r = {traits.effects[place, best]:.2f} with {traits.traits[best].name}")
        if preservation is not None and preservation.evidence[place]:
            parts.append(f"preservation z = {preservation.z_summary[place]:.1f}")
        lines.append(f"{module.number:>4}  {'; '.join(filter(None, [*parts, flag(module)]))}")
    return "\n".join(lines)


def flag(module: Module) -> str:
    """Return 'made by' and the few samples that make a module, or '' if none do."""
    return f"made by {', '.join(module.outliers)}" if module.outliers else ""
