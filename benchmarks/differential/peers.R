# Rscript peers.R METHOD VALUES SHEET FORMULA OUT
# Tests the formula's last coefficient with limma-trend, or on counts with voom or edgeR.
# VALUES is a table of genes by samples, or the same matrix as an .rds file.
arguments <- commandArgs(trailingOnly = TRUE)
method <- arguments[1]
suppressMessages(library(limma))
values <- if (endsWith(arguments[2], ".rds")) readRDS(arguments[2]) else
  as.matrix(read.delim(arguments[2], row.names = 1, check.names = FALSE, quote = ""))
if (method == "store") {
  saveRDS(values, arguments[3], compress = FALSE)
  quit()
}
design <- model.matrix(as.formula(arguments[4]), read.delim(arguments[3]))
last <- ncol(design)
if (method != "trend") counts <- edgeR::calcNormFactors(edgeR::DGEList(values))
if (method == "edgeR") {
  fit <- edgeR::glmQLFit(edgeR::estimateDisp(counts, design), design)
  table <- edgeR::topTags(edgeR::glmQLFTest(fit, coef = last), n = Inf)$table
  table$adj.P.Val <- table$FDR
} else {
  fit <- lmFit(if (method == "voom") voom(counts, design) else values, design)
  table <- topTable(eBayes(fit, trend = method == "trend"), coef = last, number = Inf)
}
write.table(table, arguments[5], sep = "\t", quote = FALSE, col.names = NA)
