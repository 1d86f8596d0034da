"""Gene networks from GEO series, by a ridge-penalised Gaussian graphical model."""

from riccati_cli.core.version import __version__

__all__ = ["__version__"]
