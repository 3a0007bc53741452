# An R session with unusual settings, and with names that hide the ones we use.
suppressWarnings(RNGkind("Wichmann-Hill", "Box-Muller", "Rounding"))
set.seed(3)
options(contrasts = c("contr.sum", "contr.poly"), OutDec = ",", na.action = "na.fail", warn = 2)
fit_cox <- factor <- function(...) stop("the user's function was called")
session_state <- function() {
  list(
    ls(globalenv(), all.names = TRUE), globalenv()$.Random.seed, RNGkind(), search(),
    options("contrasts", "OutDec", "na.action", "warn"), sink.number()
  )
}
