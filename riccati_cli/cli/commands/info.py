import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from riccati_cli.cli.terminal import Terminal
from riccati_cli.core.progress import listed
from riccati_cli.ingest.numbers import shown_number
from riccati_cli.store.text import printable

Line = tuple[str, object]


def info(
    file: Annotated[
        Path | None,
        Argument(metavar="FILE", show_default=False, help="Default: the newest one here."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Everything, as JSON.")] = False,
) -> None:
    """Show what a dataset or model holds, and how it was made.

    \b
    Example:
      riccati info bladder.model.h5 --json
    """
    from riccati_cli.analysis.describe import describe
    from riccati_cli.store.discovery import resolve

    facts = describe(resolve(file, None, Terminal()))
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    for label, value in _lines(facts):
        print(printable(f"{label:<16}{value}"))


def _lines(facts: dict[str, Any]) -> Iterator[Line]:
    version = f"version {facts['format_version']}, written by riccati {facts['writer_version']}"
    yield "File", f"{facts['path']} ({facts['format']} {version})"
    origin = facts["provenance"].get("dataset", facts["provenance"])
    for key in ("title", "source", "platform", "organism", "transform"):
        if origin.get(key):
            yield key.title(), origin[key]
    symbols = f"{facts['variables_with_symbol']:,} with a gene symbol"
    yield "Variables", f"{facts['variables']:,} ({symbols})"
    held_out = facts.get("held_out_samples")
    yield "Samples", f"{facts['samples']:,}" + (f", and {held_out} held out" if held_out else "")
    yield from _model_lines(facts) if "rho" in facts else _dataset_lines(facts)
    yield from _headed("Characteristics", map(_levels, facts["characteristics"].items()))
    notices = [*origin.get("notices", []), *facts["provenance"].get("notices", [])]
    yield from _headed("Notes", iter(dict.fromkeys(str(n).replace("\n", " ") for n in notices)))


def _dataset_lines(facts: dict[str, Any]) -> Iterator[Line]:
    if facts["value_range"]:
        yield "Values", " to ".join(shown_number(end, 4) for end in facts["value_range"])
    yield "Missing cells", f"{facts['missing_cells']:,}"
    if how := facts["provenance"].get("imputed"):
        yield "Imputed", f"{how['cells']:,} cells, by {how['model']} at rho = {how['rho']:g}"


def _model_lines(facts: dict[str, Any]) -> Iterator[Line]:
    target = f", towards {facts['target']:g} I" if facts["target"] else ""
    yield "Penalty", facts["penalty"] + target
    yield "Scale", facts["scale"] + (", of normal scores" if facts["rank_normal"] else "")
    if facts["adjusted_for"]:
        yield "Adjusted for", ", ".join(facts["adjusted_for"])
    yield "Rank", facts["rank"]
    yield "rho", f"{facts['rho']:g} for likelihoods, {facts['edge_rho']:g} for edges"
    yield "Edge scores", _edge_scores(facts)
    if len(path := facts["rho_path"]) > 1:
        yield "Path", f"{len(path)} values of rho, from {path[0]:g} to {path[-1]:g}"
    yield (
        "Eigenvalues",
        "of the precision lie in [{:.6g}, {:.6g}]".format(*facts["eigenvalue_bounds"]),
    )
    for step in facts["sparsified"]:
        yield from sparsity_lines(step, facts["variables"])


def _edge_scores(facts: dict[str, Any]) -> str:
    """Return what `edges` does to the model before it scores pairs, unless it is given --rho."""
    from riccati_cli.network.vectors import CLIP

    if facts["rho_was_given"] or any(step["factor_density"] < 1 for step in facts["sparsified"]):
        return "from the model as it is stored"
    return f"from values clipped at ±{CLIP:g} SD, reweighted by neighbours if the data allows"


def sparsity_lines(step: dict[str, Any], n_variables: int) -> Iterator[Line]:
    """What one thresholding did."""
    yield "Sparsified", f"by {step['mode']} thresholding at lambda = {step['strength']:.6g}"
    yield "Density of U", f"{step['factor_density']:.2%}"
    rows = step["precision_density_rows"]
    among = f" among {rows:,} random variables" if rows < n_variables else ""
    expected = f"the paper's Lemma 11 expects {step['expected_precision_density']:.2%}"
    yield "Density of Ω", f"{step['precision_density']:.2%} measured{among}; {expected}"
    if step["shrinkage"] < 1:
        yield "D", f"multiplied by {step['shrinkage']:.6g}, to keep the smallest eigenvalue"
    bound = step["spectral_bound"]
    beside = "" if bound is None else f"; the paper's bound (eq. 18) is {bound:.6g}"
    yield "Spectral change", f"{step['spectral_change']:.6g}{beside}"
    divergence = step["kl_divergence"]
    yield "KL divergence", f"{divergence:.6g} nats ({divergence / n_variables:.4g} per variable)"
    if (before := step["loglik_before"]) is not None:
        after = step["loglik_after"]
        change = f"{before:.4f} to {after:.4f} per variable ({after - before:+.4f})"
        yield "Test loglik", f"{change}, on the held-out samples"


def _levels(characteristic: tuple[str, dict[str, int]]) -> str:
    key, counts = characteristic
    shown = [f"{value or 'blank'} ({count})" for value, count in counts.items()]
    return f"{key}: {listed(shown, 6 if max(counts.values(), default=0) > 1 else 2)}"


def _headed(heading: str, texts: Iterator[str]) -> Iterator[Line]:
    for number, text in enumerate(texts):
        yield "" if number else heading, text
