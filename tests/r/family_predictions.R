# Plain survival's predictions for the data's rows 2 to 4. Arguments: data, result, case, times.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1], stringsAsFactors = TRUE)
d$row <- seq_len(nrow(d))
times <- as.numeric(arguments[-(1:3)])
curves <- function(fit, flip = identity) {
  at <- summary(survfit(fit, d[2:4, ], conf.type = "log-log"), times = times)
  data.frame(value = flip(c(at$surv)), ci_low = pmin(flip(c(at$lower)), flip(c(at$upper))))
}
result <- switch(arguments[3],
  weights = curves(coxph(Surv(time, status) ~ x + group, d, weights = w, robust = TRUE)),
  pspline = curves(coxph(Surv(time, status) ~ pspline(x, df = 3) + group, d)),
  fine_gray = curves(coxph(
    Surv(fgstart, fgstop, fgstatus) ~ x + group, finegray(Surv(time, factor(cause)) ~ ., d),
    weights = fgwt, cluster = row
  ), function(survival) 1 - survival),
  causes = {
    fit <- coxph(Surv(time, factor(cause)) ~ x + group, d, id = row, ties = "breslow")
    states <- summary(survfit(fit, d[2:4, ]), times = times)$pstate
    data.frame(value = c(aperm(states[, , -1], c(1, 3, 2))))
  },
  step = {
    split <- survSplit(Surv(time, status) ~ x + row, d, cut = 0.5, episode = "period")
    fit <- coxph(Surv(tstart, time, status) ~ x + I(x * (period == 2)), split, model = TRUE)
    data.frame(value = c(sapply(d$x[2:4], function(x) {
      path <- data.frame(x, period = 1:2, tstart = c(0, 0.5), time = c(0.5, 99), status = 0, id = 1)
      summary(survfit(fit, path, id = id), times = times)$surv
    })))
  },
  frailty = {
    fit <- coxph(Surv(time, status) ~ x + frailty(site), d)
    d$known <- coef(fit) * d$x + fit$frail[as.integer(factor(d$site))]
    base <- summary(survfit(coxph(Surv(time, status) ~ offset(known), d)), times = times)$cumhaz
    data.frame(value = c(exp(-outer(base, exp(coef(fit) * d$x[2:4] - mean(d$known))))))
  },
  {
    fit <- survreg(Surv(time, status) ~ x + group, d, dist = arguments[3])
    location <- rep(predict(fit, d[2:4, ], type = "lp"), each = length(times))
    data.frame(value = 1 - psurvreg(times, location, fit$scale, arguments[3]))
  }
)
write.csv(result, arguments[2], row.names = FALSE)
