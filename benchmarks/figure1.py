"""The four sweeps of the paper's Figure 1, by exact divergence; see docs/benchmarks/paper.md."""

import argparse
import math
import sys
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.divergence import kl_divergence
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.parallel import parallel_map
from riccati_cli.core.penalty import Penalty
from riccati_cli.evaluation.glasso import LassoOnSplit
from riccati_cli.evaluation.protocol import Split, confidence_half_width
from riccati_cli.evaluation.ridge import RidgeOnSplit, sample_space
from riccati_cli.evaluation.simulate import SpikedModel
from riccati_cli.store.text import write_table

BASE = SpikedModel(n_variables=100, n_components=3, density=0.5)
SWEEPS: dict[str, Sequence[float]] = {
    "density": (0.01, 0.03, 0.1, 0.3, 1),
    "components": (1, 3, 10, 30, 60),
    "samples": (7, 14, 28, 56, 112),
    "variables": (25, 50, 100, 200, 400),
}


@dataclass(frozen=True)
class Point:
    """Mean KL(truth ‖ estimate) in nats, with half its 90% interval."""

    sweep: str
    value: float
    riccati: float
    riccati_ci90: float | None
    glasso: float
    glasso_ci90: float | None
    glasso_failures: int


def setting(base: SpikedModel, sweep: str, value: float) -> tuple[SpikedModel, int]:
    """The truth's sizes, and the samples for training: 3 ln N, unless they are what is swept."""
    model = base
    if sweep == "density":
        model = replace(base, density=value)
    elif sweep == "components":
        model = replace(base, n_components=int(value))
    elif sweep == "variables":
        model = replace(base, n_variables=int(value))
    return model, int(value) if sweep == "samples" else round(3 * math.log(model.n_variables))


def divergences(model: SpikedModel, n_train: int) -> tuple[float, float, int]:
    """One draw: Riccati's divergence, the graphical lasso's, and the lasso's failures."""
    factor = np.vstack([block.factor for block in model.factor_blocks()])
    values = np.vstack(list(model.sampler(2 * n_train).values(factor)))
    train, validation = np.split(np.arange(2 * n_train), 2)
    # The truth takes the place of test samples.
    split, truth = Split(train, validation, validation), model.precision(factor)
    mean = values[:, train].mean(axis=1)

    ridge_fit = RidgeOnSplit.of(sample_space(values), split)
    rho = ridge_fit.ridge(Penalty()).rho
    assert rho is not None
    fitted = values @ ridge_fit.projection()
    ridge = LowRankPrecision.solve(fitted, ridge_fit.test.spectrum, Penalty(), rho)
    ridge_offset = ridge.c * mean @ mean + ridge.weights @ (mean @ fitted) ** 2

    lasso_fit = LassoOnSplit(values, split, np.zeros(len(values), np.int64))
    (lasso,) = lasso_fit.validate()[0].blocks
    spiked = model.spikes @ (factor * (lasso.precision @ factor)).sum(axis=0)
    trace = spiked + model.noise_variance * np.trace(lasso.precision)
    lasso_offset = mean @ lasso.precision @ mean
    twice = trace + lasso_offset - len(values) + truth.log_det - lasso.log_det
    ridge_divergence = kl_divergence(truth, ridge) + float(ridge_offset) / 2
    return ridge_divergence, float(twice) / 2, lasso_fit.failures


def measure(base: SpikedModel, sweep: str, value: float, repetitions: int) -> Point:
    model, n_train = setting(base, sweep, value)
    truths = [replace(model, seed=seed) for seed in range(repetitions)]
    draws: Floats = np.array(list(parallel_map(lambda truth: divergences(truth, n_train), truths)))
    ridge, lasso, failures = draws.T
    summaries = (
        ridge.mean(),
        confidence_half_width(ridge),
        lasso.mean(),
        confidence_half_width(lasso),
    )
    return Point(sweep, value, *summaries, int(failures.sum()))


def draw(points: list[Point], path: Path) -> None:
    from matplotlib.figure import Figure

    sweeps = list(dict.fromkeys(point.sweep for point in points))
    figure = Figure(figsize=(3 * len(sweeps), 3), layout="constrained")
    panels = figure.subplots(1, len(sweeps), squeeze=False)[0]
    styles = (
        ("riccati", "Riccati", "o-", "#0072b2"),
        ("glasso", "Graphical lasso", "s--", "#d55e00"),
    )
    for panel, sweep in zip(panels, sweeps, strict=True):
        own = [point for point in points if point.sweep == sweep]
        values = [point.value for point in own]
        for column, label, style, colour in styles:
            means = [getattr(point, column) for point in own]
            errors = [getattr(point, f"{column}_ci90") or 0 for point in own]
            panel.errorbar(
                values, means, errors, fmt=style, color=colour, capsize=3, ms=4, label=label
            )
        panel.set(xscale="log", xlabel=sweep.capitalize(), ylim=(0, None))
        panel.set_xticks(values, [f"{value:g}" for value in values])
        panel.minorticks_off()
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Kullback-Leibler divergence (nats)")
    panels[0].legend(frameon=False, loc="lower right")
    figure.savefig(path, dpi=130)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.figure1", description=__doc__)
    parser.add_argument("--figure", type=Path, default=Path("figure1.png"), help="png, svg or pdf")
    parser.add_argument("--sweep", action="append", choices=SWEEPS, help="only this; repeatable")
    parser.add_argument("--repetitions", type=int, default=20)
    parser.add_argument("--spike", type=float, default=1.0, help="variance of the largest spike")
    options = parser.parse_args(arguments)
    if options.repetitions < 1:
        parser.error("--repetitions must be 1 or more")
    base, points = replace(BASE, spike=options.spike), []
    for sweep in dict.fromkeys(options.sweep or SWEEPS):
        print(f"Sweeping the {sweep}", file=sys.stderr)
        points += [measure(base, sweep, value, options.repetitions) for value in SWEEPS[sweep]]
    write_table(sys.stdout, [column.name for column in fields(Point)], map(astuple, points))
    draw(points, options.figure)


if __name__ == "__main__":
    main()
