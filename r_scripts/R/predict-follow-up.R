# The quartiles of the length of follow-up, by the reverse Kaplan-Meier method (Schemper and Smith
# 1996): an event hides how long a patient would have been followed. Inf where one is not reached.
follow_up_quartiles <- function(time, is_ended) {
  clock <- clock_for_survival(list(time = time))
  curve <- survival::survfit(survival::Surv(time * clock, 1 - is_ended) ~ 1, se.fit = FALSE)
  quartiles <- unname(stats::quantile(curve, conf.int = FALSE)) / clock
  replace(quartiles, is.na(quartiles), Inf)
}
