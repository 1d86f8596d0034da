# Writes coxph_input.tsv, an invented cohort with tied times, and coxph.tsv, its Cox models.
# Run in this folder. The files were made by R 4.2.2 with survival 3.5.3.
library(survival)
set.seed(1)
n <- 40
d <- data.frame(age = round(rnorm(n, 60, 9)), batch = rep(0:2, length.out = n))
d$a <- round(rnorm(n), 3)
d$b <- round(rexp(n)^2, 3)
d$c <- round(rnorm(n) + d$batch + d$age / 10, 3)
d$time <- ceiling(6 * rexp(n, exp(d$a + 0.3 * d$b)))
d$event <- rbinom(n, 1, 0.7)
# A group with no event, whose own coefficient is infinite.
d$spared <- as.integer(d$event == 0 & seq_len(n) %% 2 == 0)
write.table(d, "coxph_input.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
models <- c(plain = "", adjusted = "+ age + factor(batch)", spared = "+ spared")
rows <- NULL
for (model in names(models)) for (row in c("a", "b", "c")) {
  formula <- as.formula(sprintf("Surv(time, event) ~ scale(%s) %s", row, models[model]))
  fit <- summary(suppressWarnings(coxph(formula, d, ties = "efron")))
  rows <- rbind(rows, data.frame(
    model, row, ratio = fit$conf.int[1, 1], low = fit$conf.int[1, 3], high = fit$conf.int[1, 4],
    p_value = fit$coefficients[1, 5]
  ))
}
write.table(rows, "coxph.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
cat(R.version.string, as.character(packageVersion("survival")), "\n")
