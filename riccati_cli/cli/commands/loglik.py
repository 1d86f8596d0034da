from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.output import say_written
from riccati_cli.cli.terminal import Terminal, say
from riccati_cli.core.progress import counted

if TYPE_CHECKING:
    from riccati_cli.analysis.likelihood import SampleLikelihoods


def loglik(
    model: options.ModelArgument = None,
    output: options.TableOutput = None,
    data: Annotated[
        Path | None, Option(metavar="DATASET", help="Score these samples, not the held-out ones.")
    ] = None,
    rho: Annotated[
        float | None, Option(metavar="X", help="Score at this rho. Default: the model's.")
    ] = None,
    rho_path: Annotated[
        bool, Option("--rho-path", help="Score at every rho of the model's path.")
    ] = False,
) -> None:
    """List each sample's test log-likelihood.

    With no held-out samples and no --data, it cross-validates.

    \b
    Examples:
      riccati fit --holdout 0.2 && riccati loglik
      riccati loglik --data other.h5 --rho-path
    """
    from riccati_cli.analysis.likelihood import COLUMNS, choose_rhos, score_model
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.dataset import Dataset
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.model import Model
    from riccati_cli.store.text import open_output, warn_of_guarded, write_table

    terminal = Terminal()
    path = resolve(model, "model", terminal)
    refuse_overwriting(output, path, data)
    with (
        Model(path) as opened,
        Dataset(data) if data else nullcontext() as dataset,
        open_output(output) as stream,
    ):
        scores = score_model(opened, dataset, choose_rhos(opened, rho, rho_path), terminal)
        write_table(stream, COLUMNS, scores.rows())
        warn_of_guarded(scores.samples, terminal)
        _summarise(scores, opened.solution.rho)
    say_written(output, f"the likelihoods of {counted(len(scores.samples), 'sample')}")


def _summarise(scores: "SampleLikelihoods", selected: float) -> None:
    found = scores.likelihoods
    point = scores.rhos.index(selected) if selected in scores.rhos else 0
    say(f"Mean loglik of {counted(len(scores.samples), 'sample')} (higher is better):")
    lines = [(f"rho = {scores.rhos[point]:g}", found.loglik[point])]
    if (best := int(found.per_variable.argmax())) != point:
        lines.append((f"rho = {scores.rhos[best]:g}, the best here", found.loglik[best]))
    lines.append(("independent model", found.independent))
    width = max(len(name) for name, _ in lines)
    for name, values in lines:
        per_variable = values.sum() / found.counts.sum()
        say(f"  {name:<{width}}  {values.mean():12.2f}  ({per_variable:.4f} per variable)")
