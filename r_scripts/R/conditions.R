# How the package speaks to its user. In R these are messages, warnings and errors; in Python, notes
# on the result and an InputError. A note has a `kind` if code acts on it.

note <- function(..., kind = "") {
  text <- paste0(..., "\n")
  message(structure(
    list(message = text, call = NULL, kind = kind),
    class = c("survimp_note", "message", "condition")
  ))
}

refuse <- function(...) {
  stop(errorCondition(paste0(...), class = "survimp_error"))
}

# A note with a count, which Python adds up over the imputations.
tally <- function(count, ...) {
  if (count > 0) note(..., " Count: ", format(count, scientific = FALSE), ".")
}

note_not_converged <- function(...) {
  note(..., " Don't rely on its estimates.", kind = "not_converged")
}

note_infinite <- function(...) note(..., " Don't rely on its estimate.", kind = "infinite")

listing <- function(items, limit = 8) {
  rest <- length(items) - limit
  paste0(toString(utils::head(items, limit)), if (rest > 0) paste(" and", rest, "more"))
}

# A row stands in a message as x0_l5_, as a column does as x3_, until the user's name replaces it.
describe_rows <- function(is_chosen) {
  rows <- which(is_chosen)
  count <- paste(format(length(rows), big.mark = ","), if (length(rows) == 1) "row" else "rows")
  paste0(count, " (index ", listing(sprintf("x0_l%d_", rows), 5), ")")
}

refuse_rows <- function(is_faulty, fault, advice) {
  if (any(is_faulty, na.rm = TRUE)) refuse(fault, " in ", describe_rows(is_faulty), ". ", advice)
}
