"""What the user can choose about a fit."""

from dataclasses import dataclass, field

from riccati_cli.core.choices import Scaling
from riccati_cli.core.errors import UsageError
from riccati_cli.core.penalty import Penalty, check_rho


def check_max_missing(fraction: float) -> None:
    """Raise UsageError unless --max-missing is from 0 to 1."""
    if not 0 <= fraction <= 1:
        raise UsageError(f"--max-missing is a fraction from 0 to 1, not {fraction:g}.")


@dataclass(frozen=True)
class FitOptions:
    """The options of `riccati fit`. Values that are out of range or conflict raise UsageError."""

    rho: float | None = None
    rho_path: bool = False
    penalty: Penalty = field(default_factory=Penalty)
    scale: Scaling = Scaling.SD
    max_missing: float = 0.2
    where: tuple[str, ...] = ()
    holdout: float = 0.0
    group_by: str | None = None
    adjust: tuple[str, ...] = ()
    rank_normal: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        if self.rho is not None:
            check_rho(self.rho)
        check_max_missing(self.max_missing)
        if not 0 <= self.holdout < 1:
            raise UsageError(f"--holdout is a fraction from 0 to below 1, not {self.holdout:g}.")
        if self.holdout and self.rank_normal:
            raise UsageError(
                "--holdout cannot go with --rank-normal: a model of ranks cannot score new samples."
            )
