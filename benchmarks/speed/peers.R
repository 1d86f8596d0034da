# Rscript peers.R corpcor VALUES.bin N T, or Rscript peers.R geoquery SERIES_MATRIX
arguments <- commandArgs(trailingOnly = TRUE)
if (arguments[1] == "corpcor") {
  shape <- as.integer(arguments[3:4])
  values <- matrix(readBin(arguments[2], "double", prod(shape), size = 4), nrow = shape[2])
  invisible(corpcor::pcor.shrink(values, verbose = FALSE))
} else {
  invisible(GEOquery::getGEO(filename = arguments[2], getGPL = FALSE))
}
