from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riccati_cli.core.choices import PenaltyKind
from riccati_cli.core.penalty import Penalty

powers = st.floats(-8, 8).map(lambda exponent: 10**exponent)


def precise_root(d, rho, target):
    d, rho, target = map(Decimal, (d, rho, target))
    h = (d - rho * target) / 2
    return ((h * h + rho).sqrt() - h) / rho


@given(d=powers, rho=powers, target=st.sampled_from([0, 0.5, 30]))
def test_riccati_solution_keeps_its_digits_at_every_scale(d, rho, target):
    penalty = Penalty(target=target)
    with localcontext(prec=100):
        w = precise_root(d, rho, target)
        weight = w - precise_root(0, rho, target)
    assert penalty.eigenvalues(np.array([d]), rho)[0] == pytest.approx(float(w), rel=1e-10, abs=0)
    assert penalty.weights(np.array([d]), rho)[0] == pytest.approx(float(weight), rel=1e-10, abs=0)


@given(d=powers, rho=powers)
def test_tikhonov_weights_keep_their_digits(d, rho):
    with localcontext(prec=100):
        weight = 1 / (Decimal(d) + Decimal(rho)) - 1 / Decimal(rho)
    found = Penalty(PenaltyKind.TIKHONOV).weights(np.array([d]), rho)[0]
    assert found == pytest.approx(float(weight), rel=1e-12, abs=0)


def test_theorem_2_as_printed_cancels():
    d, rho = 1e6, 1e-6
    printed = np.sqrt(1 / rho + d**2 / (4 * rho**2)) - d / (2 * rho)
    assert printed == 0
    assert Penalty().eigenvalues(np.array([d]), rho)[0] == pytest.approx(1e-6, rel=1e-12)
