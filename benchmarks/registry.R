# Plain mice, coxph and pool on a registry. Prints the seconds and the peak megabytes as JSON.
arguments <- commandArgs(trailingOnly = TRUE)
registry <- utils::read.csv(arguments[1])
covariates <- setdiff(names(registry), c("time", "status"))
is_binary <- startsWith(names(registry), "b")
registry[is_binary] <- lapply(registry[is_binary], factor)
invisible(lapply(c("mice", "survival"), loadNamespace))

seconds <- system.time({
  curve <- survival::survfit(survival::Surv(time, status) ~ 1, registry, se.fit = FALSE)
  registry$hazard <- curve$cumhaz[pmax(findInterval(registry$time, curve$time), 1)]
  predictors <- mice::make.predictorMatrix(registry)
  predictors[, "time"] <- 0
  imputed <- mice::mice(
    registry,
    m = as.integer(arguments[2]), maxit = 10, predictorMatrix = predictors, printFlag = FALSE
  )
  formula <- stats::reformulate(covariates, quote(survival::Surv(time, status)))
  fits <- lapply(mice::complete(imputed, "all"), function(one) survival::coxph(formula, one))
  mice::pool(fits)
})
peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
cat(sprintf("[%f, %f]\n", sum(seconds[1:2]), as.numeric(gsub("[^0-9]", "", peak)) / 1024))
