"""Usage: python run_portia.py VALUES N_SAMPLES ROWS SCORES, with files as for run_corpcor.R.

A script of its own, so that PORTIA can live in another environment.
"""

import sys

import numpy as np
import portia


def main(values_path: str, n_samples: str, rows_path: str, scores_path: str) -> None:
    values = np.fromfile(values_path).reshape(-1, int(n_samples))
    rows = np.fromfile(rows_path).astype(int)
    # Zeros upset its Box-Cox transform, and cost it up to a quarter of its accuracy.
    values += 1 - values.min(axis=1, keepdims=True)
    dataset = portia.GeneExpressionDataset()
    for number, sample in enumerate(values.T):
        dataset.add(portia.Experiment(number, sample))
    scores = portia.run(dataset, method="fast", verbose=False)
    scores[np.ix_(rows, rows)].tofile(scores_path)


if __name__ == "__main__":
    main(*sys.argv[1:])
