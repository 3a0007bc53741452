# mitml's pooling of the fits to a long file. Arguments: data, result, formula, a smaller one, df.
arguments <- commandArgs(trailingOnly = TRUE)
long <- read.csv(arguments[1], stringsAsFactors = TRUE)
sets <- mitml::as.mitml.list(split(long[long$.imp > 0, ], long$.imp[long$.imp > 0]))
fits <- function(formula, reml) {
  eval(bquote(with(sets, lme4::lmer(.(str2lang(formula)), REML = .(reml)), include.data = TRUE)))
}
df <- if (arguments[5] != "None") as.numeric(arguments[5])
pooled <- mitml::testEstimates(fits(arguments[3], TRUE), extra.pars = TRUE, df.com = df)
rows <- data.frame(term = rownames(pooled$estimates), pooled$estimates[, c(1, 2, 4, 5, 7)])
names(rows) <- c("term", "estimate", "std_error", "df", "p_value", "fmi")
add <- function(term, estimate, df = NA) {
  data.frame(term, estimate, std_error = NA, df, p_value = NA, fmi = NA)
}
rows <- rbind(rows, add(rownames(pooled$extra.pars), pooled$extra.pars[, 1]))
if (nzchar(arguments[4])) {
  larger <- fits(arguments[3], FALSE)
  test <- mitml::testModels(larger, fits(arguments[4], FALSE), method = "D4")$test
  rows <- rbind(rows, add("D4", test[, "F.value"], test[, "df2"]))
}
write.csv(rows, arguments[2], row.names = FALSE)
