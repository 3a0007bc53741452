# Imputation for the Fine-Gray model (Bonneville et al. 2025). Each imputation draws the censoring
# time that a competing event hid, and then it is a Cox model of those times, for the `sampler`.

impute_fine_gray <- function(data, outcome, formula, sampler, ...) {
  open <- names(data)[vapply(data, anyNA, logical(1))]
  strata <- model_strata(bind_formula(formula, data), data, open)
  outcome <- with_hidden_censoring(outcome, if (strata$are_few) strata$known else 1)
  get(sampler, mode = "function")(data, outcome, formula, ...)
}

# From the Kaplan-Meier curve of the censoring, given that it came later than the competing event.
with_hidden_censoring <- function(outcome, groups) {
  for (rows in split(seq_len(nrow(outcome)), groups)) {
    time <- outcome$time[rows]
    censored <- rle(sort(time[outcome$cause[rows] == 0]))
    later <- length(time) - findInterval(censored$values, sort(time))
    uncensored <- c(1, cumprod(later / (later + censored$lengths)))
    hidden <- outcome$cause[rows] == 2
    passed <- findInterval(time[hidden], censored$values, left.open = TRUE)
    level <- uncensored[passed + 1] * stats::runif(sum(hidden))
    outcome$time[rows[hidden]] <- c(censored$values, max(time))[findInterval(-level, -uncensored)]
  }
  outcome
}
