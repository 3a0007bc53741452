# The measures of a Cox or Fine-Gray model's predictions, by survival, riskRegression and rms.
# The data have the linear predictor `eta` and the `risk` by the horizon.
arguments <- commandArgs(trailingOnly = TRUE)
suppressPackageStartupMessages({
  library(survival)
  library(prodlim)
})
data <- read.csv(arguments[1])
horizon <- as.numeric(arguments[3])
kind <- arguments[4]
data$cut_time <- pmin(data$time, horizon)
data$cut_status <- data$status * (data$time <= horizon)
found <- list()
of_fit <- function(fit) c(coef(fit), sqrt(vcov(fit)))
of_concordance <- function(fit) c(fit$concordance, sqrt(fit$var))
of_score <- function(formula) {
  score <- riskRegression::Score(
    list(model = data$risk), formula, data,
    times = horizon, cause = 1, summary = "ipa"
  )
  list(
    auc = unlist(score$AUC$score[1, c("AUC", "se")]),
    brier = unlist(score$Brier$score[2, c("Brier", "se")]),
    scaled_brier = c(score$Brier$score$IPA[2], NA)
  )
}

if (kind == "plain") {
  pairs <- Surv(cut_time, cut_status) ~ eta
  found <- of_score(Hist(time, status) ~ 1)
  found$harrell_c <- of_concordance(concordance(pairs, data, reverse = TRUE))
  found$uno_c <- of_concordance(concordance(pairs, data, reverse = TRUE, timewt = "n/G2"))
  found$slope <- of_fit(coxph(pairs, data))
  found$royston_d <- royston(coxph(Surv(time, status) ~ eta, data))[1:2]
  observed <- 1 - summary(survfit(Surv(time, status) ~ 1, data), horizon)$surv
  found$observed_expected <- c(observed / mean(data$risk), NA)
  data$linked <- log(-log(1 - data$risk))
  curve <- rms::cph(Surv(cut_time, cut_status) ~ rms::rcs(linked, 3), data, x = TRUE, y = TRUE)
  smooth <- 1 - rms::survest(curve, data, times = horizon)$surv
  found$ici <- c(mean(abs(smooth - data$risk)), NA)
}
if (kind == "weighted and late") {
  data <- data[data$entry < horizon, ]
  pairs <- Surv(entry, cut_time, cut_status) ~ eta + cluster(site)
  found$harrell_c <- of_concordance(concordance(pairs, data, weights = w, reverse = TRUE))
  found$slope <- of_fit(coxph(pairs, data, weights = w))
}
if (kind == "competing") {
  found <- of_score(Hist(time, cause) ~ 1)
  data$ending <- factor(data$cause * (data$time <= horizon), 0:2)
  data$row <- seq_len(nrow(data))
  long <- finegray(Surv(cut_time, ending) ~ eta + row, data, etype = "1")
  fit <- coxph(Surv(fgstart, fgstop, fgstatus) ~ eta, long, weights = fgwt, cluster = row)
  found$slope <- of_fit(fit)
  data$cut_time[data$ending == 2] <- horizon + 1
  pairs <- Surv(cut_time, ending == 1) ~ eta
  found$harrell_c <- of_concordance(concordance(pairs, data, reverse = TRUE))
  observed <- summary(survfit(Surv(time, factor(cause)) ~ 1, data), horizon)$pstate[2]
  found$observed_expected <- c(observed / mean(data$risk), NA)
}
table <- data.frame(names(found), do.call(rbind, lapply(found, unname)))
write.csv(setNames(table, c("measure", "estimate", "std_error")), arguments[2], row.names = FALSE)
