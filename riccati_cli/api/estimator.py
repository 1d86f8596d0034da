"""The estimate as a scikit-learn covariance estimator."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from riccati_cli.analysis.fit import fit_values
from riccati_cli.api.calls import fit_options, reporting
from riccati_cli.core.arrays import Floats, Mask
from riccati_cli.core.choices import MIN_SAMPLES
from riccati_cli.core.likelihood import Likelihoods, likelihoods
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.observations import Observations
from riccati_cli.store.samples import Samples

_FLOATS = [np.float64, np.float32]


class RiccatiCovariance(BaseEstimator):  # type: ignore[misc]
    """A ridge-penalised precision matrix, kept as low rank plus identity.

    Parameters
    ----------
    rho : float or None, default=None
        Strength of the penalty. None chooses it by cross-validation.
    penalty : {"riccati", "tikhonov"}, default="riccati"
        Penalise the squared entries of the precision matrix, or its trace.
    target : float, default=0.0
        Shrink towards this multiple of the identity (Riccati only).
    scale : {"sd", "noise", "none"}, default="sd"
        What each feature is divided by before the penalty applies.
    seed : int, default=0
        Seed of the cross-validation folds.

    Attributes
    ----------
    location_, scale_ : ndarray of shape (n_features,)
        Each feature's mean, and what it was divided by.
    components_ : ndarray of shape (rank, n_features)
    weights_ : ndarray of shape (rank,)
    identity_weight_ : float
        The precision of ``(X - location_) / scale_`` is
        ``components_.T @ diag(weights_) @ components_ + identity_weight_ * I``.
    rho_ : float
        The ρ that was given or cross-validated.
    precision_, covariance_ : LinearOperator of shape (n_features, n_features)
        In the units of X.
    """

    def __init__(
        self,
        rho: float | None = None,
        *,
        penalty: str = "riccati",
        target: float = 0.0,
        scale: str = "sd",
        seed: int = 0,
    ) -> None:
        self.rho = rho
        self.penalty = penalty
        self.target = target
        self.scale = scale
        self.seed = seed

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Estimate the precision matrix. A constant feature is linked to none, and has the scale 1.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The samples, with no NaN.
        y : None
            Ignored, as in scikit-learn's own covariance estimators.

        Returns
        -------
        RiccatiCovariance
            This estimator, fitted.
        """
        options = fit_options(self.get_params())
        values = validate_data(
            self, X, dtype=_FLOATS, ensure_min_samples=MIN_SAMPLES, ensure_min_features=2
        ).T
        samples = Samples([str(number) for number in range(values.shape[1])])
        with reporting() as reporter:
            fit = fit_values(values, samples, options, reporter)
        factor, self.location_, self.scale_ = fit.decomposition.in_memory()
        if not (kept := fit.decomposition.row_filter.kept).all():
            self.location_ = _spread(self.location_, kept, values[:, 0].astype(np.float64))
            self.scale_ = _spread(self.scale_, kept, np.ones(len(kept)))
            factor = _spread(factor, kept, np.zeros((len(kept), factor.shape[1])))
        self.rho_ = fit.solution.rho
        precision = fit.solution.precision(factor, self.rho_)
        self.components_, self.weights_ = factor.T, precision.weights
        self.identity_weight_, self._eigenvalues = precision.c, precision.eigenvalues
        return self

    @property
    def precision_(self) -> LinearOperator:
        """The precision matrix, in the units of X."""
        precision = self._precision().well_scaled()
        return self._operator(precision.weights, precision.c, 1 / self.scale_)

    @property
    def covariance_(self) -> LinearOperator:
        """The covariance matrix, in the units of X."""
        precision = self._precision().well_scaled()
        weights = -precision.weights / (precision.eigenvalues * precision.c)
        return self._operator(weights, 1 / precision.c, self.scale_)

    def get_precision(self) -> LinearOperator:
        """Give the precision matrix, as scikit-learn's estimators do.

        Returns
        -------
        LinearOperator of shape (n_features, n_features)
            The same as `precision_`.
        """
        return self.precision_

    def score_samples(self, X: ArrayLike) -> Floats:
        """Give each sample's Gaussian log density.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The samples, with no NaN.

        Returns
        -------
        ndarray of shape (n_samples,)
            The log densities.
        """
        densities: Floats = self._likelihoods(X).log_density[0]
        return densities

    def score(self, X: ArrayLike, y: object = None) -> float:
        """Give the mean log density, as scikit-learn's covariance estimators define it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The samples, with no NaN.
        y : None
            Ignored, as in scikit-learn's own covariance estimators.

        Returns
        -------
        float
            The mean of `score_samples`.
        """
        return float(self.score_samples(X).mean())

    def mahalanobis(self, X: ArrayLike) -> Floats:
        """Give each sample's squared Mahalanobis distance from the mean.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The samples, with no NaN.

        Returns
        -------
        ndarray of shape (n_samples,)
            The squared distances.
        """
        distances: Floats = np.maximum(
            self._precision().log_det - self._likelihoods(X).loglik[0], 0
        )
        return distances

    def _precision(self) -> LowRankPrecision:
        check_is_fitted(self)
        factor = self.components_.T
        return LowRankPrecision(factor, self.weights_, self.identity_weight_, self._eigenvalues)

    def _likelihoods(self, X: ArrayLike) -> Likelihoods:
        precision = self._precision()
        values = validate_data(self, X, dtype=_FLOATS, reset=False).T
        return likelihoods([precision], Observations(values, self.location_, self.scale_))

    def _operator(self, weights: Floats, identity: float, units: Floats) -> LinearOperator:
        """diag(units) (U diag(weights) Uᵀ + identity I) diag(units)."""
        components = self.components_

        def times(vectors: Floats) -> Floats:
            scaled = np.asarray(vectors).reshape(len(units), -1) * units[:, None]
            product = components.T @ (weights[:, None] * (components @ scaled)) + identity * scaled
            result: Floats = product * units[:, None]
            return result

        return LinearOperator((len(units),) * 2, times, times, times, np.float64, times)


def _spread(values: Floats, kept: Mask, defaults: Floats) -> Floats:
    defaults[kept] = values
    return defaults
