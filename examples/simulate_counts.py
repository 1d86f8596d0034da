"""Write counts.csv and samples.csv here: the simulated RNA-seq study of docs/tutorial-rnaseq.md.

Twelve donors each give a control sample and one treated with interferon. Three sets of genes vary
together. All the other genes are independent, and have the names of human genes taken at random.
"""

import numpy as np
import pandas as pd

from riccati_cli.genes.catalogue import catalogue_of

N_DONORS, N_OTHER_GENES = 12, 3000
INTERFERON = "ISG15 MX1 MX2 OAS1 OAS2 OAS3 OASL IFIT1 IFIT2 IFIT3 IFI6 IFI27 IFI44L RSAD2 IRF7"
MITOSIS = "TOP2A CDK1 CCNB1 CCNB2 CDC20 BUB1 PLK1 AURKA AURKB NUSAP1 PRC1 TPX2 KIF11 CENPF"
STEROLS = "HMGCR HMGCS1 SQLE LSS FDFT1 FDPS IDI1 MVD MVK DHCR7 DHCR24 CYP51A1"
N_CANDIDATES = 11_997


def main() -> None:
    rng = np.random.default_rng(0)
    donor, treated = np.repeat(np.arange(N_DONORS), 2), np.tile([0, 1], N_DONORS)
    n_samples = len(donor)
    # Each set's activity in each sample, in log2 units.
    activities = {
        INTERFERON: 2.0 * treated + rng.normal(0, 0.6, n_samples),
        MITOSIS: rng.normal(0, 0.9, n_samples),
        STEROLS: rng.normal(0, 0.9, n_samples),
    }
    levels = {
        gene: rng.normal(8, 1) + activity
        for genes, activity in activities.items()
        for gene in genes.split()
    }
    # The lowest Entrez IDs are of the genes that have been known longest.
    human = catalogue_of("human")
    symbols = pd.Series(human.symbols[human.find_ids(human.entrez_ids)].tolist())
    symbols = symbols.drop_duplicates()[:N_CANDIDATES]
    for gene in rng.choice(symbols[~symbols.isin(levels)], N_OTHER_GENES, replace=False):
        levels[gene] = np.full(n_samples, rng.normal(6, 3))

    log2_means = np.array(list(levels.values()))
    log2_means += rng.normal(0, 0.2, (len(levels), N_DONORS))[:, donor]
    log2_means += rng.normal(0, 0.25, log2_means.shape)
    counts = rng.poisson(2**log2_means * rng.uniform(0.5, 1.5, n_samples))

    sheet = pd.DataFrame({"donor": [f"D{number + 1}" for number in donor]})
    sheet["treatment"] = np.where(treated, "interferon", "control")
    sheet.index = pd.Index(sheet.donor + "_" + sheet.treatment, name="sample")
    sheet.to_csv("samples.csv")
    pd.DataFrame(counts, pd.Index(levels, name="gene"), sheet.index).to_csv("counts.csv")


if __name__ == "__main__":
    main()
