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
    if n_within := int((modules.within > 0).sum()):
        counts += [f"{n_within:,} mostly within a larger one"]
    if preservation is not None:
        evidence = Counter(preservation.evidence)
        n_preserved = evidence["strong"] + evidence["moderate"]
        counts += [f"{n_preserved:,} preserved ({evidence['strong']:,} strongly)"]
    heading = f"Among them: {', '.join(counts)}. " if counts else ""
    lines = [heading + ("By size:" if len(modules) <= _SHOWN else "Some of the largest:")]
    for module in _shown(modules, functions.names):
        place = module.number - 1
        genes = f"{counted(module.size, 'gene')}: {', '.join(module.hubs[:_HUBS])}"
        parts = [f"{functions.names[place]} ({genes})" if functions.names[place] else genes]
        if (best := traits.best(module.number)) is not None:
            parts.append(f"r = {traits.effects[place, best]:.2f} with {traits.traits[best].name}")
        if preservation is not None and preservation.evidence[place]:
            parts.append(f"preservation z = {preservation.z_summary[place]:.1f}")
        lines.append(f"{module.number:>4}  {'; '.join(filter(None, [*parts, flag(module)]))}")
    return "\n".join(lines)


def _shown(modules: Modules, names: list[str]) -> list[Module]:
    """Return the largest modules, passing over any with a flag, no name or the name of another."""

    def dullness(module: Module) -> tuple[bool, bool]:
        name = names[module.number - 1]
        return bool(module.outliers), not name or names.index(name) < module.number - 1

    return sorted(sorted(modules.modules, key=dullness)[:_SHOWN], key=lambda each: each.number)


def flag(module: Module) -> str:
    """Return 'made by' and the few samples that make a module, or '' if none do."""
    return f"made by {', '.join(module.outliers)}" if module.outliers else ""
