# How the scripts speak to their user. In R these are a message and an error; in Python, a note
# on the result and an InputError. A note has a `kind` if Python acts on it.

note <- function(..., kind = "") {
  text <- paste0(..., "\n")
  message(structure(
    list(message = text, call = NULL, kind = kind),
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

note_not_converged <- function(...) {
  note(..., " Don't rely on its estimates.", kind = "not_converged")
}

note_infinite <- function(...) note(..., " Don't rely on its estimate.", kind = "infinite")
