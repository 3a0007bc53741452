# Fills in every cell that the rules settle, before anything is drawn.

# `derived` and `applies` are expressions by column. `is_beyond` has, for each column with detection
# limits, its cells that are beyond one. Gives the columns that changed, as numbers.
settle_rules <- function(data, derived = list(), applies = list(), is_beyond = NULL) {
  given <- data
  ordered <- order_of_rules(c(applies, derived))
  for (name in intersect(rev(ordered), names(derived))) {
    if (is.factor(data[[name]]) || name %in% names(is_beyond)) {
      refuse("The derived column '", name, "' must hold numbers. Convert it, or drop it.")
    }
    data <- with_solved_parts(data, name, derived[[name]])
  }
  for (name in ordered) {
    data[[name]] <- if (name %in% names(derived)) {
      derived_values(data, name, derived[[name]])
    } else {
      with_nothing_elsewhere(data, name, applies[[name]], is_beyond[[name]])
    }
  }
  settled <- lapply(data, as.double)
  settled[!mapply(identical, settled, lapply(given, as.double))]
}

as_typed <- function(text) deparse1(str2lang(text))

with_nothing_elsewhere <- function(data, name, condition, is_beyond) {
  holds <- evaluate_outcome(list(condition), data)[[1]]
  if (!all(holds %in% c(0, 1, NA))) {
    refuse(
      "In applies, ", as_typed(condition), " must be a condition such as smoker == 1, for '", name,
      "'."
    )
  }
  column <- data[[name]]
  nothing <- value_of_nothing(column)
  has_value <- !is.na(column) & column != nothing
  if (!is.null(is_beyond)) has_value <- has_value | is_beyond
  if (any(clash <- has_value & holds %in% 0)) {
    refuse(
      "Column '", name, "' applies only where ", as_typed(condition), ", but it is not ", nothing,
      " in ", describe_rows(clash), " elsewhere. Correct one or the other."
    )
  }
  is_first <- is.factor(column) & column %in% nothing
  if (any(is_first) && any(holds %in% 0) && !any(is_first & holds %in% 0)) {
    note(
      "Where '", name, "' does not apply it was set to its first level, ", nothing, ", which ",
      "others have too. Add a first level for none, unless the model has the condition's columns."
    )
  }
  replace(column, holds %in% 0, nothing)
}

derived_values <- function(data, name, expression) {
  stored <- as.double(data[[name]])
  values <- eval(str2lang(expression), data, formula_functions())
  if (is.factor(values)) {
    refuse("The derived column '", name, "' must be a number. Write a category in the formula.")
  }
  values <- as.double(values)
  has_parts <- stats::complete.cases(data[rule_parts(expression)])
  refuse_rows(
    is.infinite(values) | (is.na(values) & has_parts),
    paste0("The derived column '", name, "', ", as_typed(expression), ", is infinite or undefined"),
    "Correct those values."
  )
  rounding <- 0.05 * sqrt(mean((values - mean(values, na.rm = TRUE))^2, na.rm = TRUE))
  if (any(differs <- abs(stored - values) > rounding, na.rm = TRUE)) {
    note(
      "Column '", name, "' differed from ", as_typed(expression), " in ", describe_rows(differs),
      ", and was recomputed."
    )
  }
  if (any(is_unused <- !is.na(stored) & is.na(values))) {
    note(
      "In ", describe_rows(is_unused), " the stored '", name, "' does not settle its missing ",
      "parts, so it was recomputed from their imputed values."
    )
  }
  replace(values, is.na(values), NA)
}

# Where a derived value was stored and one part is missing, that part is known: as weight is from
# height and BMI.
with_solved_parts <- function(data, name, expression) {
  parts <- rule_parts(expression)
  stored <- data[[name]]
  is_solvable <- is.numeric(stored) & !is.na(stored) & rowSums(is.na(data[parts])) == 1
  for (part in parts) {
    column <- data[[part]]
    rows <- is_solvable & is.na(column)
    if (!any(rows) || !is.numeric(column) || length(unique(stats::na.omit(column))) <= 2) next
    seen <- range(column, na.rm = TRUE)
    ends <- c(if (seen[1] >= 0) 0 else 2 * seen[1] - seen[2], 2 * seen[2] - seen[1])
    others <- data[rows, parts, drop = FALSE]
    data[[part]][rows] <- solve_for_part(others, expression, part, stored[rows], ends)
    if (any(is_solved <- rows & !is.na(data[[part]]))) {
      note(
        "The missing '", part, "' in ", describe_rows(is_solved), " was worked out from '", name,
        "'."
      )
    }
  }
  data
}

# For each row, the one value of `name` between `ends` at which the expression is `stored`; or NA.
solve_for_part <- function(data, expression, name, stored, ends) {
  compute <- evaluator(read_formula(paste("~ I(", expression, ")")))
  excess <- function(values) compute(replace(as.list(data), name, list(values))) - stored
  grid <- seq(ends[1], ends[2], length.out = 101)
  is_above <- vapply(grid, function(x) excess(rep(x, nrow(data))) > 0, stored > 0)
  is_above <- matrix(is_above, nrow(data))
  crosses <- is_above[, -1, drop = FALSE] != is_above[, -101, drop = FALSE]
  crosses[is.na(crosses)] <- FALSE
  cell <- max.col(crosses, "first")
  low <- grid[cell]
  high <- grid[cell + 1]
  starts_above <- excess(low) > 0
  for (halving in seq_len(60)) {
    middle <- (low + high) / 2
    is_before <- ((excess(middle) > 0) == starts_above) %in% TRUE
    low[is_before] <- middle[is_before]
    high[!is_before] <- middle[!is_before]
  }
  # A step or a flat stretch also crosses, and says nothing exact.
  nudge <- diff(ends) * 1e-4
  is_root <- abs(excess(low)) <= 1e-9 * (abs(stored) + 1) &
    excess(low - nudge) * excess(low + nudge) < 0
  ifelse(rowSums(crosses) == 1 & is_root, signif(low, 13), NA_real_)
}
