# How the scripts speak to their user. In R these are a message and an error; in Python, a note
# on the result and an InputError.

note <- function(...) {
  text <- paste0(..., "\n")
  message(structure(
    list(message = text, call = NULL),
    class = c("pyrsurvimp_note", "message", "condition")
  ))
}

refuse <- function(...) {
  stop(errorCondition(paste0(...), class = "pyrsurvimp_refusal"))
}

# A note with a count, which Python adds up over the imputations.
tally <- function(count, ...) {
  if (count > 0) note(..., " Count: ", format(count, scientific = FALSE), ".")
}
