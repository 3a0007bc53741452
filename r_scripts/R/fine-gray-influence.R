# See check-misfit.R. With the censoring time that each competing event hid, this is a Cox
# model.
fine_gray_influence <- function(data, outcome, formula, cause, ..., id = NULL) {
  patient <- if (is.null(id)) seq_len(nrow(data)) else group_numbers(data[id], nrow(data))
  last <- last_rows(patient, outcome)
  outcome$time[last] <- with_hidden_censoring(outcome$time[last], outcome$cause[last])
  cox_influence(data, outcome, formula, ..., part = "subdistribution")
}

# From the Kaplan-Meier curve of the censoring, given that it came later than the competing event.
with_hidden_censoring <- function(time, cause) {
  censored <- rle(sort(time[cause == 0]))
  later <- length(time) - findInterval(censored$values, sort(time))
  uncensored <- c(1, cumprod(later / (later + censored$lengths)))
  hidden <- cause == 2
  passed <- findInterval(time[hidden], censored$values, left.open = TRUE)
  level <- uncensored[passed + 1] * stats::runif(sum(hidden))
  replace(time, hidden, c(censored$values, max(time))[findInterval(-level, -uncensored)])
}
