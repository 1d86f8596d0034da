from pathlib import Path
from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.terminal import Terminal, say
from riccati_cli.core.progress import counted


def impute(
    data: Annotated[Path, Option(metavar="DATASET", help="The dataset to fill.")],
    model: options.ModelArgument = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: NAME.imputed.h5.")
    ] = None,
    rho: Annotated[
        float | None, Option(metavar="X", help="Use this rho. Default: the model's.")
    ] = None,
) -> None:
    """Fill missing cells and absent variables from a model.

    Writes a dataset of conditional means, with their deviations in /deviation.

    \b
    Example:
      riccati impute bladder.model.h5 --data new.h5 -o filled.h5
    """
    from riccati_cli.analysis.impute import impute_dataset
    from riccati_cli.store.dataset import Dataset
    from riccati_cli.store.discovery import default_output, derived_name, resolve
    from riccati_cli.store.model import Model

    path = resolve(model, "model", Terminal())
    output = output or default_output(derived_name(data, ".imputed.h5"), "dataset")
    with Model(path) as opened, Dataset(data) as dataset:
        result = impute_dataset(opened, dataset, output, rho, Terminal())
    n_variables, n_samples = result.shape
    say(
        f"Filled {counted(result.n_filled, 'cell')} of {counted(n_variables, 'variable')} × "
        f"{counted(n_samples, 'sample')}."
    )
    say(f"Wrote {output}, with each cell's conditional deviation in /deviation.")
