# Rscript make.R, in this folder: invents small studies, and records what limma finds in them.
library(limma)
set.seed(1)
save <- function(x, name) write.table(x, name, sep = "\t", quote = FALSE, col.names = NA)

sheet <- data.frame(
  group = rep(c("control", "treated"), 6), donor = rep(paste0("D", 1:6), each = 2),
  tissue = rep(c("gut", "lung", "skin"), c(3, 4, 5)), age = round(runif(12, 20, 80), 1),
  row.names = paste0("s", 1:12)
)
n <- 120
means <- runif(n, 3, 13)
deviations <- exp(-means / 8) * sqrt(6 / rchisq(n, 6))
noise <- matrix(rnorm(n * 12), n, dimnames = list(paste0("g", 1:n), rownames(sheet)))
noise[41:60, ] <- 0.8 * noise[41:60, ] + 0.6 * rep(rnorm(12), each = 20)
# Multiples of 1/64 are exact in single precision.
values <- round(64 * (means + deviations * noise)) / 64
null <- values
values[1:25, sheet$group == "treated"] <- values[1:25, sheet$group == "treated"] + 1
gaps <- values
gaps[sample(length(gaps), 200)] <- NA
gaps[1, sheet$group == "treated"] <- NA
gaps[2, ] <- c(5, 7, rep(NA, 10))
gaps[3, ] <- NA
constant <- values
constant[1:6, ] <- c(0, 0, 0, 2, 5, 8)
inputs <- list(values = values, gaps = gaps, constant = constant, null = null)
for (name in names(inputs)) save(inputs[[name]], paste0(name, ".tsv"))
save(sheet, "sheet.tsv")

test <- function(case, x, formula) {
  design <- model.matrix(formula, sheet)
  # limma's trend refuses a gene with no mean.
  fit <- suppressWarnings(eBayes(lmFit(x[rowSums(!is.na(x)) > 0, , drop = FALSE], design), trend = TRUE))
  table <- topTable(fit, coef = ncol(design), number = Inf, sort.by = "none")
  data.frame(case, id = rownames(table), signif(table[1:5], 7))
}
genes <- rbind(
  test("two groups", values, ~group), test("pairs", values, ~donor + group),
  test("factorial", values, ~tissue + group), test("number", values, ~group + age),
  test("gaps", gaps, ~group), test("pairs with gaps", gaps, ~donor + group),
  test("constant", constant, ~group),
  do.call(rbind, lapply(c(2, 3, 5, 8), function(k) test(paste(k, "genes"), values[1:k, ], ~group)))
)
write.table(genes, "genes.tsv", sep = "\t", quote = FALSE, row.names = FALSE)

sets <- list(shifted = 1:20, correlated = 41:60, plain = 71:100, small = 101:104)
writeLines(sapply(names(sets), function(s) paste(c(s, "", paste0("g", sets[[s]])), collapse = "\t")), "sets.gmt")
for (name in c("null", "values")) {
  found <- camera(inputs[[name]], sets, model.matrix(~group, sheet), inter.gene.cor = NA, trend.var = TRUE)
  save(found, paste0("camera_", name, ".tsv"))
}
writeLines(c(R.version.string, paste("limma", packageVersion("limma"))), "versions.txt")
