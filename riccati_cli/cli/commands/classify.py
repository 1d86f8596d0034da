from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.output import say_written
from riccati_cli.cli.terminal import Terminal, say
from riccati_cli.core.choices import PenaltyKind, Scaling

if TYPE_CHECKING:
    from riccati_cli.analysis.classify import Predictions


def classify(
    by: Annotated[str, Option(metavar="KEY", help="The characteristic that names the classes.")],
    dataset: options.DatasetArgument = None,
    output: options.TableOutput = None,
    data: Annotated[
        Path | None, Option(metavar="DATASET", help="Predict these samples; do not cross-validate.")
    ] = None,
    rho: Annotated[
        float | None, Option(metavar="X", help="For every class. Default: cross-validated in each.")
    ] = None,
    penalty: Annotated[PenaltyKind, Option(help="As for fit.")] = PenaltyKind.RICCATI,
    scale: Annotated[Scaling, Option(help="As for fit, within each class.")] = Scaling.SD,
    max_missing: options.MaxMissing = 0.2,
    where: options.Where = None,
    group_by: options.GroupBy = None,
    seed: options.Seed = 0,
) -> None:
    """Predict each sample's class, with one model for each class.

    \b
    Examples:
      riccati classify --by cancer
      riccati classify bladder.h5 --by cancer --data new.h5
    """
    from riccati_cli.analysis.classify import Classifier
    from riccati_cli.analysis.fit_options import FitOptions
    from riccati_cli.core.penalty import Penalty
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.dataset import Dataset
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.text import open_output, warn_of_guarded, write_table

    chosen = FitOptions(
        rho=rho,
        penalty=Penalty(penalty),
        scale=scale,
        max_missing=max_missing,
        where=tuple(where or ()),
        group_by=group_by,
        seed=seed,
    )
    terminal = Terminal()
    path = resolve(dataset, "dataset", terminal)
    refuse_overwriting(output, path, data)
    with (
        Dataset(path) as opened,
        Dataset(data) if data else nullcontext() as new,
        open_output(output) as stream,
    ):
        classifier = Classifier(opened, by, chosen, terminal)
        predictions = classifier.predict(new) if new else classifier.cross_validate()
        write_table(stream, predictions.columns, predictions.rows())
        warn_of_guarded(predictions.samples, terminal)
    _summarise(predictions, "Accuracy" if data else "Cross-validated accuracy")
    say_written(output, "each sample's predicted class")


def _summarise(predictions: "Predictions", title: str) -> None:
    table = predictions.confusion()
    right, sizes = table.diagonal(), table.sum(axis=1)
    if not (total := sizes.sum()):
        return
    balanced = (right[sizes > 0] / sizes[sizes > 0]).mean()
    say(
        f"{title}: {right.sum() / total:.1%} ({right.sum()} of {total}); {balanced:.1%} balanced "
        f"over classes. Always naming the largest class gives {sizes.max() / total:.1%}."
    )
    names = [f"{number} {name}" for number, name in enumerate(predictions.classes, 1)]
    heading = "Confusion: label \\ predicted"
    width = max(map(len, [heading, *names]))
    for name, row in [(heading, range(1, len(names) + 1)), *zip(names, table, strict=True)]:
        say(f"  {name:<{width}}" + "".join(f"{count:>6}" for count in row))
