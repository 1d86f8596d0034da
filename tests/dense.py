"""Independent dense computations, from the files alone, to check the low-rank ones against."""

from itertools import combinations

import h5py
import numpy as np
from scipy.linalg import sqrtm


def standardised(values, scale=True):
    """Gaps filled with the mean; the deviation is over the values that are there."""
    z = values - np.nanmean(values, axis=1, keepdims=True)
    return np.nan_to_num(z / np.nanstd(values, axis=1, keepdims=True) if scale else z)


def clipped(values, scale=True, design=None):
    """Z clipped at ±3 deviations, then adjusted for `design` (T, P) again, at its old variance."""
    design = np.ones((values.shape[1], 1)) if design is None else design
    residual = np.eye(len(design)) - design @ np.linalg.pinv(design)
    z = values @ residual
    if scale:
        z /= np.sqrt((z**2).sum(axis=1, keepdims=True) / (np.trace(residual) + 1))
    deviation = z.std(axis=1, keepdims=True)
    changed = np.clip(z, -3 * deviation, 3 * deviation) @ residual
    return changed * deviation / changed.std(axis=1, keepdims=True)


def solve(covariance, rho, penalty="riccati"):
    """Ω and c, by the textbook formulas."""
    if penalty == "tikhonov":
        return np.linalg.inv(covariance + rho * np.eye(len(covariance))), 1 / rho
    d, u = np.linalg.eigh(covariance)
    return (u * (np.sqrt(d**2 + 4 * rho) - d) / (2 * rho)) @ u.T, rho**-0.5


def stored_path(path):
    """ρ and Ω at every point of a dense model's path."""
    with h5py.File(path) as file:
        u = file["U"][()]
        for rho, d, c in zip(file["rho"][()], file["D"][()], file["c"][()], strict=True):
            yield rho, (u * d) @ u.T + c * np.eye(len(u))


def edge_scores(values, rho, penalty="riccati"):
    """The N × N matrices of `scaled_pcor` and `pcor`."""
    z = standardised(values)
    return scores_of(*solve(z @ z.T / z.shape[1], rho, penalty))


def scores_of(omega, c):
    root, h = np.sqrt(np.diag(omega)), 1 - np.diag(omega) / c
    scaled = -omega / c / np.sqrt(np.minimum(np.outer(1 - h, 1 - h), np.outer(h, h)))
    return {"scaled": scaled, "pcor": -omega / np.outer(root, root)}


def ranked_pairs(scores, threshold=0.0):
    pairs = [(i, j) for i, j in combinations(range(len(scores)), 2)]
    return sorted((p for p in pairs if abs(scores[p]) >= threshold), key=lambda p: -abs(scores[p]))


def listed_pairs(table):
    """The pairs of an edge table whose variables are called v0, v1, ..."""
    ends = (table[column].str[1:].astype(int) for column in ("source_probe", "target_probe"))
    return list(zip(*ends, strict=True)) if len(table) else []


def plant(values, n_pairs, correlation, rng, start=0):
    """Correlate rows 2k and 2k + 1 from `start` on, with alternating signs. Returns the pairs."""
    pairs = [(start + 2 * k, start + 2 * k + 1) for k in range(n_pairs)]
    for k, (i, j) in enumerate(pairs):
        noise = np.sqrt(1 - correlation**2) * rng.normal(size=values.shape[1])
        values[j] = (-1) ** k * correlation * values[i] + noise
    return set(pairs)


def mutual_neighbours(cosines):
    """Among the 10 N strongest pairs, those in each other's three nearest."""
    n = len(cosines)
    nearest = np.argsort(-np.abs(cosines - np.diag(np.diag(cosines))), axis=1)[:, :3]
    strongest = ranked_pairs(cosines)[: 10 * n]
    return [(i, j) for i, j in strongest if j in nearest[i] and i in nearest[j]]


def reweighted_precision(values, rho):
    """Ω for the default edges, c, and the pairs it was learnt from, as the manual gives them."""
    z = standardised(values)
    omega, c = solve(z @ z.T / z.shape[1], rho)
    n, k = len(z), z.shape[1] - 1
    shares, axes = np.linalg.eigh(np.eye(n) - omega / c)
    b = axes[:, -k:] * np.sqrt(shares[-k:])
    a = b / np.linalg.norm(b, axis=1, keepdims=True)
    r, ridge = a @ a.T, 0.2 * np.eye(k)
    pairs = mutual_neighbours(r)
    scale = k / sum(abs(r[pair]) ** 3 for pair in pairs)
    root = np.linalg.inv(sqrtm(k * a.T @ a / n + ridge))
    products = [scale * r[i, j] * abs(r[i, j]) * np.outer(a[i], a[j]) for i, j in pairs]
    terms = [root @ (product + product.T) @ root / 2 for product in products]
    agreement = sum(terms) + root @ ridge @ root
    signal = 1 - np.sum(np.square(terms)) / (k * np.linalg.eigvalsh(agreement).var())
    strength = np.clip(signal, 0, 0.05 * np.sqrt(k) / (2 * np.log(n) * scale))
    q = (1 - strength) * np.eye(k) + strength * root @ agreement * k / np.trace(root @ agreement)
    b = b @ q / np.linalg.norm(q, 2)
    return c * (np.eye(n) - b @ b.T), c, pairs


def averaged(values, genes):
    """The mean of the rows of each gene, for genes numbered from 0."""
    return np.array([values[genes == gene].mean(axis=0) for gene in range(genes.max() + 1)])


def best_probes(values, genes):
    """For each gene, its row that correlates best with the mean of its rows."""
    agreement = (standardised(values) * standardised(averaged(values, genes))[genes]).sum(axis=1)
    return np.array([np.where(genes == g, agreement, -np.inf).argmax() for g in np.unique(genes)])
