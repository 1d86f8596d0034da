# Usage: Rscript run_corpcor.R VALUES N_SAMPLES SCORES
# Files are raw doubles. VALUES holds one gene after another.
arguments <- commandArgs(trailingOnly = TRUE)
doubles <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)
values <- matrix(doubles, nrow = as.integer(arguments[2]))
writeBin(as.vector(corpcor::pcor.shrink(values, verbose = FALSE)), arguments[3])
