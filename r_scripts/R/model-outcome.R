# The left side of an R user's survival formula.

outcome_example <- "as in Surv(time, status) ~ age"
censoring_words <- c(
  "0", "none", "no", "false", "alive", "living", "censor", "censored", "no event"
)
# A letter means no event only beside its opposite: F may be a failure.
censoring_letters <- c(y = "n", t = "f")

# Gives the `start`, `time` and `status` of every row, and the `columns` that they read. If the
# status is computed from one column, as in cause == 2, `source` is that column.
read_response <- function(formula, book) {
  node <- formula[[2]]
  env <- list2env(list(`%in%` = is_among), parent = environment(formula))
  evaluate <- function(part) {
    if (is.language(part) && length(columns_read(part, book)) == 0) symbols_of(all.vars(part), book)
    value <- evaluate_in_data(part, book$data, env)
    if (NROW(value) != nrow(book$data)) refuse(deparse1(part), " must have a value for each row.")
    value
  }
  response <- if (is.call(node) && function_called(node, env) == "Surv") {
    parts <- surv_arguments(node)
    source <- if (!is.name(parts$status)) columns_read(parts$status, book)
    c(lapply(parts, evaluate), list(source = if (length(source) == 1) source))
  } else {
    surv_columns(evaluate(node), node)
  }
  for (part in intersect(c("start", "time"), names(response))) {
    response[[part]] <- checked_times(response[[part]], is.null(response$start))
  }
  refuse_rows(
    response$start >= response$time, "The entry time is not before the exit",
    "Correct it, or drop those rows."
  )
  c(response, list(columns = columns_read(node, book), book = book))
}

surv_arguments <- function(node) {
  parts <- tryCatch(
    as.list(match.call(function(time, time2, event, type) NULL, node))[-1],
    error = function(error) list()
  )
  if (any(parts$type %in% c("right", "counting", "mstate"))) parts$type <- NULL
  if (!is.null(parts$type) || is.null(parts[["time"]]) || length(parts) < 2) {
    refuse("The outcome must be Surv(time, status) or Surv(start, stop, status).")
  }
  stats::setNames(parts, utils::tail(c("start", "time", "status"), length(parts)))
}

surv_columns <- function(value, node) {
  kinds <- c("right", "counting", "mright", "mcounting")
  if (!inherits(value, "Surv") || !attr(value, "type") %in% kinds) {
    refuse(
      "The formula must start with a right-censored Surv(), ", outcome_example, ". ",
      deparse1(node), " is not one."
    )
  }
  parts <- as.list(as.data.frame(unclass(value)[, , drop = FALSE]))
  names(parts) <- utils::tail(c("start", "time", "status"), length(parts))
  states <- attr(value, "states")
  if (!is.null(states)) {
    parts$status <- factor(parts$status, 0:length(states), c("censored", states))
  }
  parts
}

checked_times <- function(times, is_duration) {
  is_date <- inherits(times, c("Date", "POSIXct"))
  if (!(is.numeric(times) || inherits(times, "difftime") || all(is.na(times)) || is_date)) {
    refuse("The time in Surv() must be a number.")
  }
  if (is_date && is_duration) refuse("The time is a date. Write it as a difference: exit - entry.")
  times <- as.double(unclass(times))
  refuse_rows(
    is.infinite(times) | times < 0, "The time is negative or infinite",
    "Correct it, or drop those rows."
  )
  times
}

values_in <- function(column) as.character(sort(unique(column), method = "radix"))

means_no_event <- function(values) {
  words <- tolower(trimws(values))
  words %in% c(censoring_words, censoring_letters[names(censoring_letters) %in% words])
}

# The values of a status column that mean no event. As in Surv(), a factor's first level does.
censoring_values <- function(column, censored) {
  values <- values_in(column)
  if (is.null(censored)) {
    named <- values[means_no_event(values)]
    first <- levels(column)[1]
    if (is.factor(column) && length(named) > 0 && !first %in% named) {
      refuse(
        "The status's first level, ", first, ", is no event for Surv(), but its level ", named[1],
        " reads as that. Put the level of no event first with relevel(), or give it as censored."
      )
    }
    return(union(first, named))
  }
  censored <- as.character(censored[!is.na(censored)])
  if (is.logical(column)) censored <- as.character(censored %in% c("1", "TRUE"))
  if (!all(censored %in% c(values, levels(column)))) {
    refuse("censored must be NA, or among the status's values: ", listing(values, 13), ".")
  }
  censored
}

# Each row's `cause`, which is 0 or a place in `labels`, and whether it had an `event`.
causes_of_events <- function(response, censored) {
  status <- response$status
  values <- values_in(status)
  none <- censoring_values(status, censored)
  if (length(values) > 13 || (is.null(censored) && length(none) == 0)) {
    refuse(
      "It is unclear which value of the status (", listing(values), ") means no event. Give it as ",
      "censored, or NA if every row had an event. There can be 12 causes at most."
    )
  }
  labels <- setdiff(values, none)
  cause <- replace(match(as.character(status), labels, 0) + 0, is.na(status), NA)
  list(event = as.numeric(cause > 0), cause = cause, labels = labels)
}

# Each row's `event`. Where that is some of a column's values, the others may be `competing` events.
one_kind_of_event <- function(response, censored) {
  status <- response$status
  values <- values_in(status)
  is_coded <- is.logical(status) || (is.numeric(status) && all(values %in% 0:1))
  if (is_coded && (is.null(censored) || !is.null(response$source))) {
    event <- as.numeric(status)
    return(list(event = event, competing = competing_events(response, event, censored)))
  }
  list(event = only_event(status, censored))
}

only_event <- function(status, censored) {
  values <- values_in(status)
  if (is.numeric(status) && is.null(censored) && all(values %in% 1:2)) censored <- 1 # as in Surv()
  none <- if (identical(values, "2")) character() else censoring_values(status, censored)
  events <- setdiff(values, none)
  if (length(events) > 1) {
    refuse(
      "It is unclear which value of the status (", listing(values), ") is the event. Say so, as ",
      'in Surv(time, status == 2); or for several causes write family = "competing_risks".'
    )
  }
  if (!is.numeric(status)) note("The status ", events, " was taken as the event.")
  replace(as.numeric(as.character(status) %in% events), is.na(status), NA)
}

competing_events <- function(response, event, censored) {
  column <- if (!is.null(response$source)) response$book$data[[response$source]]
  if (is.null(column) || length(values_in(column)) > 12) {
    return(NULL)
  }
  others <- values_in(column[event %in% 0])
  # Where it is unclear which is the censoring, to model that too does no harm.
  none <- if (is.null(censored)) {
    is_named <- tolower(trimws(others)) %in% c(censoring_words, censoring_letters)
    others[length(others) == 1 | is_named]
  } else {
    censoring_values(column, censored)
  }
  causes <- setdiff(others, none)
  if (length(causes) > 0) match(as.character(column), causes, 0) + 0
}
