"""Which platform to take from a series that has several."""

from collections.abc import Mapping

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed


def choose_platform(
    n_samples: Mapping[str, int], wanted: str | None, name: str, reporter: Reporter
) -> str:
    """Return the platform `wanted`, or else the one with most samples in `n_samples`."""
    ranked = sorted(n_samples, key=lambda platform: -n_samples[platform])
    described = [f"{platform} ({counted(n_samples[platform], 'sample')})" for platform in ranked]
    if wanted is not None:
        if wanted not in n_samples:
            raise InputError(f"{name} has no samples on {wanted}. It has {listed(described, 20)}.")
        return wanted
    if len(ranked) > 1:
        reporter.warn(
            f"{name} has {len(ranked)} platforms. Taking {described[0]}; "
            f"--platform chooses {listed(described[1:], 20)}."
        )
    return ranked[0]
