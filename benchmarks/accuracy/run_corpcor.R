# Usage: Rscript run_corpcor.R VALUES N_SAMPLES ROWS SCORES
# Files are raw doubles. VALUES holds one gene after another, and ROWS counts from 0.
arguments <- commandArgs(trailingOnly = TRUE)
read_doubles <- function(path) readBin(path, "double", file.size(path) / 8)
values <- matrix(read_doubles(arguments[1]), nrow = as.integer(arguments[2]))
rows <- read_doubles(arguments[3]) + 1
pcor <- corpcor::pcor.shrink(values, verbose = FALSE)
writeBin(as.vector(pcor[rows, rows]), arguments[4])
