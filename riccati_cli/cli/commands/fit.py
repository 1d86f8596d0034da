from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from riccati_cli.cli import options
from riccati_cli.cli.several import run_each
from riccati_cli.cli.terminal import Terminal, say
from riccati_cli.core.choices import PenaltyKind, Scaling
from riccati_cli.core.progress import Reporter, counted

if TYPE_CHECKING:
    from riccati_cli.analysis.fit import Fit
    from riccati_cli.store.samples import Samples

# Up to this many samples, a designed series says more of its genes than of their pairs.
_SMALL_SERIES = 30


def fit(
    datasets: Annotated[
        list[Path] | None,
        Argument(
            metavar="DATASET...", show_default=False, help="Default: the newest dataset here."
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: NAME.model.h5.")
    ] = None,
    rho: Annotated[
        float | None, Option(metavar="X", help="Strength of the penalty. Default: cross-validated.")
    ] = None,
    rho_path: Annotated[
        bool, Option("--rho-path", help="Store the solution at every rho of the grid.")
    ] = False,
    penalty: Annotated[
        PenaltyKind, Option(help="Penalise the squared entries, or the trace.")
    ] = PenaltyKind.RICCATI,
    target: Annotated[
        float, Option(metavar="X", help="Shrink towards X times the identity (Riccati only).")
    ] = 0.0,
    scale: Annotated[
        Scaling, Option(help="Divide each variable by its deviation, its noise, or nothing.")
    ] = Scaling.SD,
    max_missing: options.MaxMissing = 0.2,
    where: options.Where = None,
    holdout: Annotated[
        float, Option(metavar="FRACTION", help="Set these samples aside for `riccati loglik`.")
    ] = 0.0,
    group_by: options.GroupBy = None,
    adjust: options.Adjust = None,
    rank_normal: options.RankNormal = False,
    seed: options.Seed = 0,
    samples: options.Sheet = None,
) -> None:
    """Fit a model to a dataset, or one to each of several.

    \b
    Examples:
      riccati fit
      riccati fit bladder.h5 --where cancer=Cancer --adjust batch
    """
    from riccati_cli.analysis.fit import fit_dataset
    from riccati_cli.analysis.fit_options import FitOptions
    from riccati_cli.analysis.sheets import described
    from riccati_cli.core.penalty import Penalty
    from riccati_cli.differential.questions import questions
    from riccati_cli.store.dataset import Dataset
    from riccati_cli.store.discovery import default_output, derived_name, resolve

    chosen = FitOptions(
        rho=rho,
        rho_path=rho_path,
        penalty=Penalty(penalty, target),
        scale=scale,
        max_missing=max_missing,
        where=tuple(where or ()),
        holdout=holdout,
        group_by=group_by,
        adjust=tuple(adjust or ()),
        rank_normal=rank_normal,
        seed=seed,
    )

    def default_name(path: Path) -> Path:
        return derived_name(path, ".model.h5")

    def store(path: Path) -> None:
        model = output or default_output(default_name(path), "model")
        verb = "Replaced" if model.exists() else "Wrote"
        with Dataset(path) as opened, Terminal().afterwards() as later:
            result = fit_dataset(opened, model, chosen, later, samples)
            _summarise(result, chosen.rho is not None)
            fitted.append((path, model, opened.samples, len(result.solution.samples)))
        say(f"{verb} {model}.")

    fitted: list[tuple[Path, Path, Samples, int]] = []
    run_each(datasets or [resolve(None, "dataset", Terminal())], output, default_name, store)
    edges = (
        f"riccati edges {' '.join(options.quoted(model) for _, model, *_ in fitted)} > genes.tsv"
    )
    path, _, stored, n_samples = fitted[0]
    question = None
    if len(fitted) == 1:
        sheet = described(stored, samples, (), Reporter())
        question = next(
            questions(sheet, chosen.where, chosen.adjust, group_by, only_main=True), None
        )
    if question is None:
        say(f"Next: {edges}")
        return
    de = f"{options.de_command(path, question.flags, samples, chosen.where)} > de.tsv"
    if n_samples > _SMALL_SERIES:
        say(f"For the genes that respond: {de}\nNext: {edges}")
    else:
        say(f"For the network, of which so few samples show little: {edges}\nNext: {de}")


def _summarise(result: "Fit", rho_was_given: bool) -> None:
    """Say what was fitted. The validation curve is for those who asked for the path."""
    solution = result.solution
    rho = (
        f"{solution.rho:g} (as given)"
        if rho_was_given
        else f"{solution.edge_rho:g} for edges and modules, and {solution.rho:g} "
        "(cross-validated) for likelihoods"
    )
    say(
        f"Fitted {counted(result.decomposition.row_filter.n_kept, 'variable')} × "
        f"{counted(len(solution.samples), 'sample')}, with the {solution.penalty.kind.title()} "
        f"penalty at rho = {rho}."
    )
    if len(solution.rhos) == 1:
        return
    say(f"The model is stored at {len(solution.rhos)} values of rho.")
    if curve := solution.validation:
        say(f"  {'rho':>10}  validation log-likelihood per variable")
        for point in range(curve.best - 4, curve.best + 5, 2):
            if 0 <= point < len(curve.rho):
                mark = "  <- best" if point == curve.best else ""
                say(f"  {curve.rho[point]:>10g}  {curve.loglik[point]:8.4f}{mark}")
