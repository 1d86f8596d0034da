"""Gene networks from GEO series, by a ridge-penalised Gaussian graphical model.

The public API is what `__all__` names. Every module below this one is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from riccati_cli.core.errors import RiccatiError
from riccati_cli.core.version import __version__

__all__ = [
    "Dataset",
    "Model",
    "RiccatiCovariance",
    "RiccatiError",
    "__version__",
    "classify",
    "consensus",
    "de",
    "diff",
    "evaluate",
    "fetch",
    "fit",
    "open_dataset",
    "open_model",
    "simulate",
]

# Loaded on first use: the command line imports this package too, and must start quickly.
_HOMES = {
    "Dataset": "dataset",
    "open_dataset": "dataset",
    "Model": "model",
    "open_model": "model",
    "fetch": "fetching",
    "simulate": "fetching",
    "fit": "fitting",
    "consensus": "pooling",
    "de": "differential",
    "diff": "comparing",
    "classify": "comparing",
    "evaluate": "comparing",
    "RiccatiCovariance": "estimator",
}

if TYPE_CHECKING:
    from riccati_cli.api.comparing import classify, diff, evaluate
    from riccati_cli.api.dataset import Dataset, open_dataset
    from riccati_cli.api.differential import de
    from riccati_cli.api.estimator import RiccatiCovariance
    from riccati_cli.api.fetching import fetch, simulate
    from riccati_cli.api.fitting import fit
    from riccati_cli.api.model import Model, open_model
    from riccati_cli.api.pooling import consensus
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"riccati_cli.api.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted(__all__)
