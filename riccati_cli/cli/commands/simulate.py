from pathlib import Path
from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.terminal import Terminal, say
from riccati_cli.core.progress import counted

_DEFAULT_OUTPUT = Path("simulated.h5")


def simulate(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The dataset to write.")
    ] = _DEFAULT_OUTPUT,
    variables: Annotated[int, Option(metavar="N", help="Number of variables.")] = 1000,
    samples: Annotated[int, Option(metavar="T", help="Number of samples.")] = 60,
    components: Annotated[int, Option(metavar="K", help="Number of spikes.")] = 3,
    density: Annotated[
        float, Option(metavar="FRACTION", help="Share of pairs that the true precision links.")
    ] = 1.0,
    spike: Annotated[
        float, Option(metavar="X", help="Variance of the largest spike; the least has half.")
    ] = 1.0,
    beta: Annotated[
        float, Option(metavar="X", help="Variance of the noise, summed over the variables.")
    ] = 1.0,
    seed: options.Seed = 0,
) -> None:
    """Draw a dataset from the spiked covariance model.

    The true model is stored with it, in the group /truth.

    \b
    Example:
      riccati simulate --variables 20000 --samples 60 --components 10 --density 0.01
    """
    from riccati_cli.evaluation.simulate import SpikedModel
    from riccati_cli.evaluation.simulate import simulate as write
    from riccati_cli.store.discovery import default_output

    model = SpikedModel(variables, components, density, beta, spike, seed)
    if output == _DEFAULT_OUTPUT:
        default_output(output, "dataset")
    write(model, samples, output, Terminal())
    say(f"Wrote {output}: {counted(variables, 'variable')} × {counted(samples, 'sample')}.")
    say(f"Next: riccati fit {options.quoted(output)}")
