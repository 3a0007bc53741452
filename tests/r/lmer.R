# lmer(), or lm(). Arguments: data, result, formula, REML.
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1], stringsAsFactors = TRUE)
ns <- splines::ns
formula <- as.formula(arguments[3])
if (grepl("|", arguments[3], fixed = TRUE)) {
  fit <- lme4::lmer(formula, data, REML = as.logical(arguments[4]))
  components <- as.data.frame(lme4::VarCorr(fit))$vcov
} else {
  fit <- lm(formula, data)
  components <- sigma(fit)^2
}
fixed <- coef(summary(fit))
rows <- data.frame(term = rownames(fixed), estimate = fixed[, 1], std_error = fixed[, 2])
rows <- rbind(rows, data.frame(term = "component", estimate = components, std_error = NA))
write.csv(rows, arguments[2], row.names = FALSE)
