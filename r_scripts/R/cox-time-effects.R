# Effects that change with time: tt(x), which stands for an expression in x and t.

time_function <- function(tt) {
  expression <- str2lang(tt)
  functions <- formula_functions()
  function(x, t, ...) {
    values <- as.numeric(suppressWarnings(eval(expression, list(x = x, t = t), functions)))
    if (!all(is.finite(values))) {
      refuse(
        "The expression for tt is infinite or undefined at the time ",
        format(rep_len(t, length(values))[!is.finite(values)][1]),
        ". Use one that is defined at every event time, such as x * log(t + 1)."
      )
    }
    values
  }
}

# The formula with the expression itself in place of each tt(), and the column .t for the time.
with_time_column <- function(formula, tt) {
  rewrite <- function(node) {
    if (is_call_to(node, "tt")) {
      meanings <- list(x = call("(", node[[2]]), t = quote(.t))
      return(call("I", call("+", do.call(substitute, list(str2lang(tt), meanings)), 0)))
    }
    if (is.call(node)) for (k in seq_along(node)[-1]) node[[k]] <- rewrite(node[[k]])
    node
  }
  rewrite(formula)
}

# A name or a term of that formula, as the `written` one has it.
as_written <- function(names, written, tt) {
  for (call in calls_to("tt", written)) {
    spelled <- deparse1(with_time_column(call, tt))
    names <- gsub(spelled, deparse1(call), names, fixed = TRUE)
  }
  names
}

with_names_as_written <- function(fit, written, tt) {
  names(fit$coefficients) <- as_written(names(fit$coefficients), written, tt)
  fit$term <- as_written(fit$term, written, tt)
  fit
}

# An R user's function may look at all the rows that it is given, as rank() does.
is_by_row <- function(tt) {
  known <- c(
    "(", "+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "&", "|", "!", "%in%", "c", "I",
    "log", "log2", "log10", "log1p", "sqrt", "exp", "abs", "ifelse", "pmin", "pmax", "as.numeric"
  )
  all(all.names(str2lang(tt)) %in% c(known, "x", "t"))
}

# The last event time of each period in which the expression can't change. It changes only where one
# of its parts without x does.
periods_of_effect <- function(outcome, tt) {
  moments <- sort(unique(outcome$time[outcome$event == 1]))
  if (!is_by_row(tt)) {
    return(moments)
  }
  functions <- formula_functions()
  changes <- function(node) {
    if (!"t" %in% all.vars(node)) {
      return(FALSE)
    }
    if ("x" %in% all.vars(node)) {
      return(Reduce(`|`, lapply(as.list(node)[-1], changes)))
    }
    values <- suppressWarnings(eval(node, list(t = moments), functions))
    !(values[-1] == values[-length(values)]) %in% TRUE
  }
  moments[c(rep_len(changes(str2lang(tt)), length(moments) - 1), TRUE)]
}

is_fitted_by_step <- function(formula, periods, tt) {
  length(periods) > most_periods && is_by_row(tt) && !is_penalised(formula)
}

# As run_coxph(). A few steps in time need only a split at each.
fit_time_effects <- function(formula, data, outcome, ties, id, tt) {
  outcome <- merge_near_ties(outcome)
  periods <- periods_of_effect(outcome, tt)
  if (is_fitted_by_step(formula, periods, tt)) {
    return(fit_smooth_effects(formula, data, outcome, ties, id, tt))
  }
  has_few_steps <- is_by_row(tt) && length(periods) <= most_periods
  if (has_few_steps || needs_split_rows(formula, outcome, id)) {
    return(coxph_on_split_rows(formula, data, outcome, ties, id, tt))
  }
  require_room_to_split(outcome, periods)
  call_coxph(formula, data, outcome, ties, id, tt)
}

# On start-stop rows with strata, the tt() of survival 3.5 has wrong risk sets. A penalised fit
# needs its own rows for a robust variance.
needs_split_rows <- function(formula, outcome, id) {
  may_be_robust <- !is.null(c(outcome$weight, id)) || "cluster" %in% all.names(formula)
  (!is.null(outcome$start) && "strata" %in% all.names(formula)) ||
    (may_be_robust && is_penalised(formula))
}

coxph_on_split_rows <- function(formula, data, outcome, ties, id, tt) {
  outcome <- merge_near_ties(outcome)
  pieces <- split_at_periods(formula, data, outcome, tt, periods_of_effect(outcome, tt))
  if (is.null(id) && !"cluster" %in% all.names(formula)) id <- ".row"
  fit <- call_coxph(with_time_column(formula, tt), pieces$data, pieces$outcome, ties, id)
  fit$strata <- strata_of_rows(formula, pieces$data)
  fit$unit <- sampling_units(pieces$data, formula, id)
  with_names_as_written(fit, formula, tt)
}

split_at_periods <- function(formula, data, outcome, tt, periods) {
  if (length(periods) > most_periods) require_room_to_split(outcome, periods)
  pieces <- split_follow_up(data, outcome, periods, periods)
  for (call in calls_to("tt", formula)) { # which refuses what is undefined
    time_function(tt)(eval(call[[2]], pieces$data, environment(formula)), pieces$data$.t)
  }
  pieces
}

require_room_to_split <- function(outcome, periods) {
  passed <- function(times) sum(as.numeric(findInterval(times, periods)))
  require_room_for(
    bytes_per_split_row * (passed(outcome$time) - passed(outcome$start)),
    "A smooth tt() beside frailty() or pspline(), or with a function of your own,"
  )
}

# Follow-up in pieces that end at `cuts`. The `data` gain .row, the row that a piece is from, and
# .t, which is the one of `times` that stands for its period.
split_follow_up <- function(data, outcome, cuts, times) {
  start <- if (is.null(outcome$start)) rep(before_all(outcome), nrow(outcome)) else outcome$start
  first <- findInterval(start, cuts) + 1
  last <- findInterval(outcome$time, cuts, left.open = TRUE) + 1
  row <- rep(seq_along(start), last - first + 1)
  period <- sequence(last - first + 1, first)
  pieces <- list2DF(lapply(outcome, `[`, row))
  pieces$start <- pmax(start[row], c(-Inf, cuts)[period])
  pieces$time <- pmin(pieces$time, c(cuts, Inf)[period])
  endings <- intersect(c("event", "cause"), names(pieces))
  is_last <- period == last[row]
  pieces[endings] <- pieces[endings] * is_last
  columns <- c(lapply(data, `[`, row), list(.row = row, .t = times[pmin(period, length(times))]))
  list(data = list2DF(columns), outcome = pieces, is_last = is_last)
}

most_periods <- 16

# Where the effect steps; or if it is smooth, quantiles of the event times that crowd at both ends.
period_ends <- function(event_times, tt) {
  distinct <- sort(unique(event_times))
  at <- time_function(tt)
  change <- function(x) abs(diff(at(x, distinct)))
  is_step <- tryCatch(change(1) + change(2.5) > 0, survimp_error = function(error) TRUE)
  if (!isTRUE(is_step) && sum(is_step) < most_periods) {
    return(distinct[which(is_step)])
  }
  shares <- (1 - cos(pi * seq_len(most_periods - 1) / most_periods)) / 2
  constants <- as.numeric(regmatches(tt, gregexpr("[0-9.]+(e[-+]?[0-9]+)?", tt))[[1]])
  steps <- distinct[findInterval(constants[grepl("[<>]|pm", tt)], distinct)]
  ends <- c(stats::quantile(event_times, shares, type = 1, names = FALSE), steps)
  sort(unique(ends[ends < max(distinct)]))
}

# Follow-up in pieces within which the effect is held constant.
split_into_periods <- function(data, outcome, tt) {
  outcome <- merge_near_ties(outcome)
  events <- outcome$time[outcome$event == 1]
  cuts <- period_ends(events, tt)
  period <- findInterval(events, cuts, left.open = TRUE)
  times <- c(tapply(events, period, stats::quantile, 0.5, type = 1))
  split_follow_up(data, outcome, cuts, unname(times))
}

# As impute_compatible(), on those pieces.
impute_with_time_effects <- function(data, outcome, formula, tt, competing = NULL, lower = NULL,
                                     upper = NULL, ...) {
  pieces <- split_into_periods(data, outcome, tt)
  row <- pieces$data$.row
  by_piece <- function(frame) if (!is.null(frame)) frame[row, , drop = FALSE]
  drawn <- impute_compatible(
    pieces$data, pieces$outcome, deparse1(with_time_column(read_formula(formula), tt)),
    competing = if (!is.null(competing)) by_piece(competing) * pieces$is_last,
    lower = by_piece(lower), upper = by_piece(upper), ...
  )
  for (name in intersect(names(drawn), names(data))) {
    drawn[[name]] <- drawn[[name]][!duplicated(row[is.na(pieces$data[[name]])])]
  }
  if (!is.null(drawn$.redraws)) {
    drawn$.redraws$rows <- unique(row[drawn$.redraws$rows])
    drawn$.redraws$cells <- lapply(drawn$.redraws$cells, function(cells) {
      is_first <- !duplicated(row[cells$rows])
      cells$rows <- row[cells$rows]
      rapply(cells, function(values) values[is_first], how = "replace")
    })
  }
  drawn
}
