# Curves by survfit(), survdiff(), cmprsk and riskRegression. Arguments: data, result, case.
library(survival)
library(prodlim)
arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1], stringsAsFactors = TRUE)
d$row <- seq_len(nrow(d))
times <- c(0.1, 0.4, 0.9)
rows <- function(what, estimate, std_error = NA, ci_low = NA, ci_high = NA) {
  data.frame(what, estimate = c(estimate), std_error = c(std_error), ci_low, ci_high)
}
of_curves <- function(fit, test) {
  at <- summary(fit, times)
  table <- summary(fit, rmean = 0.9)$table
  rbind(
    rows("values", at$surv, at$std.err, at$lower, at$upper),
    rows("rmst", table[, "rmean"], table[, "se(rmean)"]),
    rows("median", table[, "median"], NA, table[, "0.95LCL"], table[, "0.95UCL"]),
    rows("test", test)
  )
}
by_ate <- function(fit) {
  found <- riskRegression::ate(fit, "group", data = d, times = times, cause = 1, verbose = FALSE)
  risks <- as.data.frame(found$meanRisk)
  risks <- risks[order(risks$treatment, risks$time), ]
  gaps <- as.data.frame(found$diffRisk)
  gaps <- gaps[gaps$A == "a", ]
  gaps <- gaps[order(gaps$B, gaps$time), ]
  rbind(rows("values", risks$estimate, risks$se), rows("gaps", gaps$estimate, gaps$se))
}
plain <- Surv(time, status) ~ group
late <- Surv(entry, time, status) ~ group
result <- switch(arguments[3],
  plain = of_curves(survfit(plain, d, conf.type = "log-log"), survdiff(plain, d)$chisq),
  strata = of_curves(
    survfit(plain, d, conf.type = "log-log"),
    survdiff(Surv(time, status) ~ group + strata(arm), d)$chisq
  ),
  late = of_curves(survfit(late, d, conf.type = "log-log"), coxph(late, d, ties = "breslow")$score),
  weights = of_curves(
    survfit(plain, d, weights = w, id = row, robust = TRUE, conf.type = "log-log"),
    coxph(plain, d, weights = w, cluster = row, ties = "breslow")$rscore
  ),
  causes = {
    fit <- survfit(Surv(time, factor(cause)) ~ group, d)
    at <- summary(fit, times)
    by_curve <- function(x) aperm(array(x[, -1], c(3, 3, 2)), c(1, 3, 2))
    lost <- matrix(summary(fit, rmean = 0.9)$table[-(1:3), "rmean"], 2, byrow = TRUE)
    gray <- cmprsk::cuminc(d$time, d$cause, d$group)$Tests[, "stat"]
    values <- rows("values", by_curve(at$pstate), by_curve(at$std.err))
    rbind(values, rows("rmst", lost), rows("test", gray))
  },
  ate = by_ate(coxph(Surv(time, status) ~ group * x + strata(arm), d, x = TRUE)),
  ate_causes = {
    d <- data.frame(d[c("time", "group")], status = d$cause, z = d$x)
    fit <- riskRegression::CSC(Hist(time, status) ~ group + z, d)
    by_ate(fit)
  },
  residuals = {
    test <- cox.zph(coxph(Surv(time, status) ~ x + arm, d))
    grid <- seq(min(test$x), max(test$x), length.out = 40)
    basis <- splines::ns(c(grid, test$x), df = 4, intercept = TRUE)
    smooth <- lm(y ~ 0 + basis, list(y = test$y[, 1], basis = basis[-(1:40), ]))
    curve <- predict(smooth, list(basis = basis[1:40, ]), se.fit = TRUE, scale = sqrt(test$var[1]))
    rbind(rows("residuals", test$y[, 1]), rows("trend", curve$fit, curve$se.fit))
  }
)
write.csv(result, arguments[2], row.names = FALSE)
