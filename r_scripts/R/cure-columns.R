# The columns of a cure model's two parts, ready for any engine.

# Gives every coefficient's `part`, `name` and `term`; which are `estimable`; the `problem`, with
# their standardised columns; and `unscale`, which takes its estimates back to the data's scale.
# `parts` has each part's own columns, with their centre and spread.
cure_columns <- function(data, outcome, incidence, latency, observed = data) {
  latency <- bind_formula(latency, observed)
  sets <- risk_sets(with_strata_and_units(outcome, data, latency))
  data <- rows_with_their_levels(data, sets$order)
  # Those censored before the first event say nothing, and those after the last only that they
  # are cured.
  informative <- sets$event_times_passed > 0
  x <- standardised_part(incidence, data, observed, informative)
  z <- standardised_part(latency, data, observed, informative & !sets$on_plateau, sets$stratum)
  unscale <- diag(1 / c(1, x$spread, z$spread), 1 + length(x$spread) + length(z$spread))
  unscale[1, 1 + seq_along(x$centre)] <- -x$centre / x$spread
  list(
    part = rep(c("incidence", "latency"), c(1 + length(x$name), length(z$name))),
    name = c("(Intercept)", x$name, z$name),
    term = c("(Intercept)", x$term, z$term),
    estimable = c(TRUE, x$estimable, z$estimable),
    problem = sorted_problem(cbind(1, x$standardised), z$standardised, sets),
    unscale = unscale,
    parts = list(incidence = x, latency = z),
    name_strata = function(chosen) named_strata(chosen, sets$stratum, data, latency)
  )
}

# The variance is robust, and the outcome has a `unit`, if there are weights or clusters.
with_strata_and_units <- function(outcome, data, latency) {
  if ("strata" %in% all.names(latency)) {
    outcome$stratum <- strata_of_rows(latency, data)
    refuse_strata_without_events(outcome, data, latency)
  }
  if (!is.null(outcome$weight) || "cluster" %in% all.names(latency)) {
    outcome$unit <- if (is.null(data$.unit)) sampling_units(data, latency, NULL) else data$.unit
  }
  outcome
}

refuse_strata_without_events <- function(outcome, data, latency) {
  has_event <- rowsum(outcome$event + 0, outcome$stratum) > 0
  if (!all(has_event)) {
    refuse(
      "There is no event in ", named_strata(which(!has_event), outcome$stratum, data, latency),
      ", so cure can't be told from a late event there. Merge it with a similar stratum."
    )
  }
}

# As in "the stratum centre = 3".
named_strata <- function(chosen, stratum, data, latency) {
  arguments <- unlist(lapply(unique(calls_to("strata", latency)), function(call) as.list(call)[-1]))
  labels <- lapply(arguments, function(argument) {
    values <- eval(argument, data, environment(latency))[match(chosen, stratum)]
    paste(deparse1(argument), "=", values)
  })
  labels <- do.call(paste, c(unname(labels), sep = " with "))
  paste(if (length(chosen) == 1) "the stratum" else "the strata", listing(labels))
}

# model_columns() of a part, without its strata and clusters.
cure_part_columns <- function(formula, data, observed) {
  bound <- bind_formula(formula, observed)
  if (any(grouping_functions %in% all.names(bound))) {
    labels <- attr(stats::terms(bound), "term.labels")[attr(stats::terms(bound), "order") > 1]
    if (any(grepl("\\b(strata|cluster)\\(", labels))) {
      refuse("In a cure model, strata() can't be in an interaction. Write factor() in that term.")
    }
    bound <- terms_formula(effect_terms(bound), environment(bound))
  }
  model_columns(bound, data)
}

# On the scale of a fitted `part`, for the `rows` that follow a count of `fitted` ones.
columns_of_new_rows <- function(formula, part, rows, fitted, observed) {
  x <- cure_part_columns(formula, rows, observed)$x
  if (!identical(as.character(colnames(x)), as.character(part$name))) {
    refuse("A new row has a level that the model has not seen.")
  }
  x <- x[-seq_len(fitted), part$estimable, drop = FALSE]
  unname((x - down_columns(part$centre, x)) / down_columns(part$spread, x))
}

standardised_part <- function(formula, data, observed, informative, stratum = 1) {
  modelled <- cure_part_columns(formula, data, observed)
  columns <- unname(modelled$x)
  telling <- columns[informative, , drop = FALSE]
  if (max(stratum) > 1) { # only differences within a stratum tell
    telling <- telling - telling[match(stratum[informative], stratum[informative]), , drop = FALSE]
  }
  estimable <- independent_columns(telling)
  columns <- columns[, estimable, drop = FALSE]
  centre <- colMeans(columns)
  centred <- columns - down_columns(centre, columns)
  spread <- sqrt(colMeans(centred^2))
  list(
    name = colnames(modelled$x),
    term = modelled$term,
    estimable = estimable,
    standardised = centred / down_columns(spread, columns),
    centre = centre,
    spread = spread
  )
}

# droplevels(data[rows, ]), in a tenth of the time.
rows_with_their_levels <- function(data, rows) {
  take <- function(column) if (is.factor(column)) column[rows, drop = TRUE] else column[rows]
  list2DF(lapply(data, take), length(rows))
}
