"""Dense N × N counterparts of the low-rank computations, for tests to compare with."""

import h5py
import numpy as np
from scipy import sparse, stats


def matrix_of(precision):
    factor = precision.factor[:]
    return factor * precision.weights @ factor.T + precision.c * np.eye(len(factor))


def stored_factor(file):
    if isinstance(u := file["U"], h5py.Dataset):
        return u[()]
    arrays = u["data"][()], u["indices"][()], u["indptr"][()]
    return sparse.csr_array(arrays, shape=(len(file["mean"]), file["D"].shape[1])).toarray()


def stored_gaussian(path, point=None):
    """The mean, the scale and Ω of a model file, read without riccati."""
    with h5py.File(path) as file:
        point = file.attrs["selected"] if point is None else point
        factor = stored_factor(file)
        omega = factor * file["D"][point] @ factor.T + file["c"][point] * np.eye(len(factor))
        return file["mean"][()], file["scale"][()], omega


def marginal_log_density(x, mean, covariance):
    seen = np.isfinite(x)
    return stats.multivariate_normal(mean[seen], covariance[np.ix_(seen, seen)]).logpdf(x[seen])


def conditional(x, mean, covariance):
    """`x` with its gaps filled, and each cell's deviation."""
    seen, hidden = np.isfinite(x), ~np.isfinite(x)
    cross = covariance[np.ix_(hidden, seen)]
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], cross.T).T
    filled, deviation = x.copy(), np.zeros(len(x))
    filled[hidden] = mean[hidden] + gain @ (x - mean)[seen]
    deviation[hidden] = np.sqrt(np.diag(covariance)[hidden] - (gain * cross).sum(axis=1))
    return filled, deviation


def dense_kl(p, q):
    """KL(p ‖ q) of two precision matrices."""
    ratio = np.linalg.solve(p, q)
    return (np.trace(ratio) - len(p) - np.linalg.slogdet(ratio)[1]) / 2


def stored_covariance(path):
    """The mean and the covariance of a model file, in the data's units."""
    mean, scale, omega = stored_gaussian(path)
    return mean, np.linalg.inv(omega) * np.outer(scale, scale)
