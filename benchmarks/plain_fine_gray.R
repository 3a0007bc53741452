# A Fine-Gray fit with robust errors, as survival's vignette has it. Argument: the data.
library(survival)
d <- read.csv(commandArgs(trailingOnly = TRUE)[1])
d$id <- seq_len(nrow(d))
seconds <- system.time({
  long <- finegray(Surv(time, factor(cause)) ~ arm + x + z + id, d, etype = "1")
  fit <- coxph(Surv(fgstart, fgstop, fgstatus) ~ arm + x + z, long, weights = fgwt, cluster = id)
})
numbers <- c(seconds[["user.self"]] + seconds[["sys.self"]], coef(fit), sqrt(diag(fit$var)))
cat("[", toString(sprintf("%.17g", numbers)), "]\n")
