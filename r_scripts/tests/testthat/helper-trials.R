library(survival)

# x has a log hazard ratio of 1 for the first cause, and arm B one of -0.5.
make_trial <- function(rows = 300, seed = 1) {
  set.seed(seed)
  trial <- data.frame(age = rnorm(rows), arm = sample(c("A", "B"), rows, TRUE))
  trial$x <- 0.5 * trial$age + rnorm(rows)
  trial$site <- sample(c("liver", "Lung", "colon"), rows, TRUE)
  trial$w <- runif(rows, 0.5, 3)
  times <- cbind(
    runif(rows, 0.5, 4), rexp(rows, exp(trial$x - 0.5 * (trial$arm == "B"))), rexp(rows, 0.3)
  )
  trial$time <- apply(times, 1, min)
  trial$cause <- factor(apply(times, 1, which.min), 1:3, c("none", "relapse", "death"))
  trial$status <- as.integer(trial$cause == "relapse")
  trial
}

with_holes <- function(trial, columns = "x", share = 0.3) {
  for (name in columns) trial[[name]][runif(nrow(trial)) < share] <- NA
  trial
}

# The messages of all the conditions that an expression signals, by their kind.
said <- function(expression) {
  found <- list()
  keep <- function(kind, restart) {
    function(condition) {
      found[[kind]] <<- c(found[[kind]], conditionMessage(condition))
      tryInvokeRestart(restart)
    }
  }
  tryCatch(
    withCallingHandlers(
      expression,
      warning = keep("warning", "muffleWarning"), message = keep("message", "muffleMessage")
    ),
    survimp_error = keep("error", "none")
  )
  found
}

# It is the only thing that impute_survival() says.
expect_one <- function(kind, pattern, formula = Surv(time, status) ~ x, data = NULL, ...) {
  if (is.null(data)) data <- with_holes(make_trial())
  found <- said(impute_survival(formula, data, m = 2, seed = 1, ...))
  testthat::expect_identical(lengths(found), stats::setNames(1L, kind))
  testthat::expect_match(found[[kind]], pattern)
}
