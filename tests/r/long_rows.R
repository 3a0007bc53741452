# Plain survival on a row for each patient at each event time. Arguments: data, result.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1], stringsAsFactors = TRUE)
d$row <- seq_len(nrow(d))
d$ending <- factor(d$cause)
moments <- sort(unique(d$time[d$cause == 1]))
estimates <- function(fit) c(coef(fit), sqrt(diag(fit$var)))
at_each_moment <- function(rows) survSplit(Surv(entry, time, status) ~ ., rows, cut = moments)

long <- finegray(Surv(time, ending) ~ ., d, etype = "1")
by_arm <- finegray(Surv(time, ending) ~ x + group + arm + site + row + strata(arm), d, etype = "1")
on_long <- function(terms, rows = long, unit = rows$row, ...) {
  formula <- reformulate(terms, quote(Surv(fgstart, fgstop, fgstatus)))
  do.call(coxph, list(formula, rows, weights = rows$fgwt, cluster = unit, x = TRUE, ...))
}
long_split <- survSplit(Surv(fgstart, fgstop, fgstatus) ~ ., long, cut = moments)
efron <- on_long(c("x", "group"))
stratified <- on_long(c("x", "group", "offset(arm * x)", "strata(arm)"), by_arm, by_arm$site)

# finegray() follows a patient only through her own arm's events. These rows go through all.
rows_of_arm <- function(own) {
  censoring <- survfit(Surv(time + 1e-6 * (cause == 0), cause == 0) ~ 1, own)
  watched <- function(times) c(1, censoring$surv)[findInterval(times, censoring$time) + 1]
  later <- merge(own[own$cause == 2, ], data.frame(fgstop = moments))
  later <- later[later$fgstop > later$time & later$fgstop <= max(own$time), ]
  later$fgstart <- later$fgstop - 1e-3
  later$fgwt <- watched(later$fgstop) / watched(later$time)
  rows <- rbind(cbind(own, fgstart = 0, fgstop = own$time, fgwt = 1), later)
  cbind(rows, fgstatus = rows$cause == 1)
}
through_all <- do.call(rbind, lapply(split(d, d$arm), rows_of_arm))
at_zero <- on_long("arm", through_all, ties = "breslow", iter.max = 0)
scores <- rowsum(residuals(at_zero, "score") * through_all$fgwt, through_all$row)
proportionality <- cox.zph(on_long(c("x", "group", "offset(arm * x)", "strata(arm)"), through_all))

split <- at_each_moment(d)
smooth <- coxph(Surv(entry, time, status) ~ x + I(x * log(time)) + group, split)
path <- data.frame(
  x = d$x[1], group = d$group[1], id = 1,
  entry = c(0, head(moments, -1)), time = moments, status = 0
)
curve <- summary(survfit(smooth, path, id = id), times = c(0.2, 0.7))
weighted <- coxph(
  Surv(entry, time, status) ~ x + arm + I(x * time) + I(x * time * arm) + strata(group), split,
  weights = w, cluster = site
)

found <- list(
  efron = estimates(efron), breslow = estimates(on_long(c("x", "group"), ties = "breslow")),
  stratified = estimates(stratified), test = sum(scores)^2 / sum(scores^2),
  proportionality = proportionality$table[, "chisq"], residuals = sort(proportionality$y[, "x"]),
  fine_gray_step = estimates(on_long(c("x", "I(x * (fgstop > 0.31))"), long_split)),
  fine_gray_smooth = estimates(on_long(c("x", "I(x * log(fgstop))"), long_split)),
  steps = estimates(coxph(
    Surv(entry, time, status) ~ x + I(x * (time > 0.21) + 2 * x * (time > 0.61)), split,
    weights = w, cluster = row
  )),
  smooth = estimates(smooth), weighted_smooth = estimates(weighted),
  curve = curve$surv, # its interval along a path differs between survival 3.5 and 3.8
  concordance = weighted$concordance[c("concordance", "std")]
)
result <- data.frame(case = rep(names(found), lengths(found)), value = unlist(found))
write.csv(result, arguments[2], row.names = FALSE)
