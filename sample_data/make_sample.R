# Writes the two sample files into the current folder: Rscript make_sample.R
# Needs Debian's r-bioc-bladderbatch and r-bioc-geoquery.

suppressPackageStartupMessages(library(bladderbatch))

write_gzip <- function(lines, path) {
  connection <- gzfile(path, "wb", compression = 9)
  on.exit(close(connection))
  writeLines(enc2utf8(lines), connection, useBytes = TRUE)
}

quoted <- function(cells) paste0('"', cells, '"')
tab_line <- function(first, cells) paste(c(first, quoted(cells)), collapse = "\t")

series_matrix <- function(study) {
  values <- exprs(study)
  traits <- pData(study)
  accessions <- sub("\\.CEL$", "", colnames(values))
  each_sample <- function(cell) rep(cell, length(accessions))
  characteristic <- function(key) {
    tab_line("!Sample_characteristics_ch1", paste0(key, ": ", traits[[key]]))
  }
  cells <- matrix(sprintf("%.3f", values), nrow = nrow(values))
  c(
    tab_line("!Series_title", "Bladder cancer (Dyrskj\u00f8t et al. 2004)"),
    tab_line("!Series_summary", "Made from the bladderbatch package. Not a file from GEO."),
    tab_line("!Series_platform_id", "GPL96"),
    "",
    tab_line("!Sample_geo_accession", accessions),
    vapply(c("outcome", "batch", "cancer"), characteristic, ""),
    tab_line("!Sample_platform_id", each_sample("GPL96")),
    tab_line("!Sample_data_row_count", each_sample(nrow(values))),
    "!series_matrix_table_begin",
    tab_line(quoted("ID_REF"), accessions),
    paste(quoted(rownames(values)), apply(cells, 1, paste, collapse = "\t"), sep = "\t"),
    "!series_matrix_table_end"
  )
}

symbol_table <- function(family_file, platform) {
  lines <- readLines(family_file)
  lines <- lines[match(paste("^PLATFORM =", platform), lines):length(lines)]
  rows <- (match("!platform_table_begin", lines) + 1):(match("!platform_table_end", lines) - 1)
  table <- read.delim(
    text = lines[rows], quote = "", colClasses = "character", na.strings = NULL, check.names = FALSE
  )
  columns <- c("ID", "Gene Symbol", "ENTREZ_GENE_ID")
  c(paste(columns, collapse = "\t"), do.call(paste, c(table[columns], sep = "\t")))
}

data(bladderdata)
write_gzip(series_matrix(bladderEset), "bladder_series_matrix.txt.gz")
family_file <- system.file("extdata", "GSE781_family.soft.gz", package = "GEOquery")
write_gzip(symbol_table(family_file, "GPL96"), "GPL96_symbols.tsv.gz")
