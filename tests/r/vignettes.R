# The examples of survival's vignettes, and cmprsk. Arguments: data, result, case.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1], stringsAsFactors = TRUE)
coefficients_of <- function(fit) data.frame(estimate = coef(fit), std_error = sqrt(diag(fit$var)))
result <- switch(arguments[3],
  # A cause at a time, as the ties of a multi-state coxph() depend on survival's version.
  competing = do.call(rbind, lapply(levels(d$cause)[-1], function(own) {
    coefficients_of(coxph(Surv(etime, cause == own) ~ age + sex + mspike, d))
  })),
  subdistribution = coefficients_of(coxph(
    Surv(fgstart, fgstop, fgstatus) ~ age + sex + mspike,
    finegray(Surv(etime, cause) ~ age + sex + mspike + id, d[!is.na(d$mspike), ], etype = "pcm"),
    weights = fgwt, cluster = id
  )),
  fading = coefficients_of(coxph(
    Surv(time, status) ~ trt + prior + karno + tt(karno), d,
    tt = function(x, t, ...) x * log(t + 20)
  )),
  infections = coefficients_of(coxph(Surv(tstart, tstop, status) ~ steroids + age, d, id = id)),
  cmprsk = {
    fit <- cmprsk::crr(d$time, d$cause, model.matrix(~ x + group, d)[, -1], gtol = 1e-10)
    data.frame(estimate = fit$coef, std_error = sqrt(diag(fit$var)))
  },
  spline = {
    fit <- coxph(Surv(futime, death) ~ sex + pspline(age, df = 4), d)
    table <- summary(fit)$coefficients[2:3, ]
    curve <- predict(fit, data.frame(sex = "F", age = c(50, 65, 85)))
    data.frame(chi_square = table[, "Chisq"], df = table[, "DF"], effect = curve[-2] - curve[2])
  },
  frailty = data.frame(
    variance = coxph(Surv(time, status) ~ x + frailty(site), d)$history[[1]]$theta
  )
)
write.csv(result, arguments[2], row.names = FALSE)
