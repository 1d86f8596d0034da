# Usage: Rscript run_wgcna.R TABLE.tsv defaults|tuned OUTPUT.tsv
# WGCNA's modules as its tutorial finds them: pickSoftThreshold, and then blockwiseModules.
suppressMessages(library(WGCNA))
arguments <- commandArgs(trailingOnly = TRUE)
values <- t(read.delim(arguments[1], row.names = 1, check.names = FALSE, na.strings = ""))
tuned <- arguments[2] == "tuned"
type <- if (tuned) "signed" else "unsigned"
power <- pickSoftThreshold(values, networkType = type)$powerEstimate
# Where no power gives a scale-free network, these are the usual ones.
if (is.na(power)) power <- if (tuned) 12 else 6
finer <- if (tuned) list(deepSplit = 4, minModuleSize = 10) else list()
settings <- list(values, power = power, networkType = type, numericLabels = TRUE)
modules <- do.call(blockwiseModules, c(settings, finer))$colors
write.table(data.frame(gene = colnames(values), module = modules), arguments[3],
            sep = "\t", quote = FALSE, row.names = FALSE)
