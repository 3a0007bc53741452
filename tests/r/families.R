# Plain survival fits, with each coefficient's standard error. Arguments: data, result, case.
library(survival)
library(splines)
arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1], stringsAsFactors = TRUE)
d$row <- seq_len(nrow(d))
by_log <- function(x, t, ...) x * log(t)
subdistribution <- function(formula, ...) finegray(formula, d, etype = "1", ...)
parametric <- function(distribution) survreg(Surv(time, status) ~ x + group, d, dist = distribution)
fit <- switch(arguments[3],
  weights = coxph(Surv(time, status) ~ x + group, d, weights = w, robust = TRUE),
  whole_weights = coxph(Surv(time, status) ~ x + group, d, weights = ceiling(w), robust = TRUE),
  weighted_clusters = coxph(
    Surv(entry, time, status) ~ x + strata(arm) + cluster(site), d,
    weights = w
  ),
  tt = coxph(Surv(time, status) ~ x + tt(x) + group, d, tt = by_log),
  step = coxph( # not by tt(), whose risk sets are wrong here in survival 3.5
    Surv(entry, time, status) ~ x + I(x * (time > 0.5)) + strata(arm),
    survSplit(Surv(entry, time, status) ~ ., d, cut = 0.5)
  ),
  frailty = coxph(Surv(time, status) ~ x + group + frailty(site), d),
  few_frailties = coxph(Surv(time, status) ~ x + frailty(group), d),
  pspline = coxph(Surv(time, status) ~ pspline(x, df = 3) + group + strata(arm), d),
  causes = coxph(Surv(time, factor(cause)) ~ x * arm + group, d, id = row, robust = FALSE),
  weighted_causes = coxph(
    Surv(time, factor(cause)) ~ x + group, d,
    id = row, weights = w, cluster = site
  ),
  late_causes = coxph(
    Surv(entry, time, factor(cause)) ~ ns(x, df = 2) + strata(arm), d,
    id = row, robust = FALSE
  ),
  fine_gray = coxph(
    Surv(fgstart, fgstop, fgstatus) ~ x + group, subdistribution(Surv(time, factor(cause)) ~ .),
    weights = fgwt, cluster = row
  ),
  late_fine_gray = coxph(
    Surv(fgstart, fgstop, fgstatus) ~ x + strata(arm),
    finegray(Surv(entry, time, factor(cause)) ~ x + row + arm + strata(arm), d, id = row),
    weights = fgwt, cluster = row
  ),
  scales = {
    fit <- survreg(Surv(time, status) ~ x + strata(arm) + group, d, weights = w)
    fit$var <- crossprod(d$w * residuals(fit, "dfbeta", weighted = FALSE))
    fit
  },
  parametric(arguments[3])
)
estimate <- c(coef(fit), if (inherits(fit, "survreg")) log(fit$scale))[seq_len(nrow(fit$var))]
kept <- !startsWith(names(estimate), "gamma")
first_covariance <- fit$var[, which(kept)[1]]
result <- data.frame(estimate, std_error = sqrt(diag(fit$var)), first_covariance)
write.csv(result[kept, ], arguments[2], row.names = FALSE)
