"""The paper's comparison of estimators, and its simulations."""
