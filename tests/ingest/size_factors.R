# Writes DESeq2's size factors, which the tests compare with ours:
#   RICCATI_TEST_DATA=FOLDER Rscript size_factors.R > size_factors.tsv
suppressPackageStartupMessages(library(DESeq2))

real <- function(name) {
  path <- file.path(Sys.getenv("RICCATI_TEST_DATA"), "geo", "files", name)
  table <- read.delim(path, row.names = 1)
  as.matrix(table[names(table) != "Length"])
}
# The same two tables as in test_transform.py.
dense <- outer(1:60, 1:5, function(gene, sample) (gene * 37 + gene * sample^2 * 11) %% 101 * sample)
sparse <- dense * outer(1:60, 1:5, function(gene, sample) (gene + sample) %% 5 != 0)

show <- function(name, counts, ...) {
  cat(name, sprintf("%.10g", estimateSizeFactorsForMatrix(counts, ...)), sep = "\t")
  cat("\n")
}
cat("# DESeq2 ", format(packageVersion("DESeq2")), "\n", sep = "")
show("dense", dense)
show("sparse", sparse, geoMeans = exp(rowSums(log(pmax(sparse, 1))) / ncol(sparse)))
for (name in c("GSE60450_Lactation-GenewiseCounts.txt", "GSE164073_raw_counts_GRCh38.p13_NCBI.tsv.gz")) {
  show(name, real(name))
}
