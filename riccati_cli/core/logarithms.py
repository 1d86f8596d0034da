"""The logarithms that values are stored in, and their inverses. Each keeps its input's type."""

import math

import numpy as np

from riccati_cli.core.arrays import Floats

# No logarithm of a measurement is larger: a spectrometer's reach 40, and Ct values 50.
LARGEST_LOG = 50
_LN2 = math.log(2)


def log2p1(values: Floats) -> Floats:
    """Return log2(x + 1), with negative values taken as zero."""
    logs: Floats = np.log1p(np.maximum(values, 0)) / _LN2
    return logs


def inverse_log2p1(logs: Floats) -> Floats:
    """Return 2^y − 1."""
    values: Floats = np.expm1(logs * _LN2)
    return values


def glog2(values: Floats, cofactor: float) -> Floats:
    """Return the generalised logarithm log2((x + √(x² + c²)) / 2), for the cofactor c > 0.

    It is log2(x) well above c, and nearly linear through zero, so negative values keep their order.
    """
    logs: Floats = np.arcsinh(values / cofactor) / _LN2 + math.log2(cofactor / 2)
    return logs


def inverse_glog2(logs: Floats, cofactor: float) -> Floats:
    """Return the values whose `glog2` these are. A cofactor of 0 stands for plain log2."""
    values: Floats = np.exp2(logs) - cofactor**2 / 4 * np.exp2(-logs)
    return values
