# mice::pool and mice::D1 on long data. Arguments: data, result, formula, the formula less a term.
library(survival)
library(splines)
arguments <- commandArgs(trailingOnly = TRUE)
imputed <- mice::as.mids(read.csv(arguments[1], stringsAsFactors = TRUE))
fit_all <- function(formula) {
  mice::as.mira(lapply(mice::complete(imputed, "all"), function(completed) {
    coxph(as.formula(formula), completed)
  }))
}
fits <- fit_all(arguments[3])
pooled <- mice::pool(fits)
table <- summary(pooled, conf.int = TRUE)
result <- data.frame(
  term = table$term, estimate = table$estimate, std_error = table$std.error, df = table$df,
  p_value = table$p.value, ci_low = table[["2.5 %"]], ci_high = table[["97.5 %"]],
  fmi = pooled$pooled$fmi
)
if (length(arguments) > 3) {
  test <- mice::D1(fits, fit_all(arguments[4]), dfcom = pooled$pooled$dfcom[1])$result
  result[c("statistic", "df1", "df2", "test_p_value", "riv")] <- as.list(test)
}
write.csv(result, arguments[2], row.names = FALSE)
