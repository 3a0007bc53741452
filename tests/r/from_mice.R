# Imputes with mice, and writes the long layout with each fit pooled. Arguments: data, result.
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1], stringsAsFactors = TRUE)
imputed <- mice::mice(data, m = 3, maxit = 2, seed = 1, printFlag = FALSE)
fits <- with(imputed, survival::coxph(survival::Surv(time, status) ~ age + log(marker) + site))
write.csv(mice::complete(imputed, "long", include = TRUE), arguments[3])
write.csv(summary(mice::pool(fits)), arguments[2], row.names = FALSE)
