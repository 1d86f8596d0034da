from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.commands.info import sparsity_lines
from riccati_cli.cli.terminal import Terminal, say
from riccati_cli.core.choices import Thresholding


def sparsify(
    model: options.ModelArgument = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: NAME.sparse.h5.")
    ] = None,
    strength: Annotated[
        float | None,
        Option("--lambda", metavar="X", help="Cut entries of U at X/sqrt(NT). Default: rho."),
    ] = None,
    density: Annotated[
        float | None, Option(metavar="FRACTION", help="Keep this share of the entries of U.")
    ] = None,
    mode: Annotated[
        Thresholding, Option(help="Shrink the entries that are kept, or leave them whole.")
    ] = Thresholding.SOFT,
    seed: options.Seed = 0,
) -> None:
    """Make a sparse model, by thresholding a model's factor.

    \b
    Examples:
      riccati sparsify --density 0.1
      riccati sparsify bladder.model.h5 --lambda 0.5 --mode hard
    """
    from riccati_cli.analysis.sparsify import SparsifyOptions, sparsify_model
    from riccati_cli.store.discovery import default_output, derived_name, resolve
    from riccati_cli.store.model import Model

    chosen = SparsifyOptions(strength, density, mode, seed)
    path = resolve(model, "model", Terminal())
    output = output or default_output(derived_name(path, ".sparse.h5"), "model")
    with Model(path) as opened:
        step = sparsify_model(opened, output, chosen, Terminal())
        for label, value in sparsity_lines(asdict(step), opened.n_variables):
            say(f"{label:<16}{value}")
    say(f"Wrote {output}.")
