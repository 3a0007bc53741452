# What the user knows of her columns: that one is derived from others, or applies to some rows only.
#
# A rule has the `columns` that it reads, and `apply(columns, rows)`. That gives its column's
# `values`, and where the others' values contradict what is known: `is_broken`.

# Each rule comes after those that it reads.
column_rules <- function(data, known) {
  expression_of <- function(text) bind_formula(paste("~ I(", text, ")"), data)
  rules <- c(
    Map(function(name, text) {
      applies_rule(name, expression_of(text), data)
    }, names(known$applies), known$applies),
    Map(function(name, text) {
      derived_rule(name, expression_of(text), data, known$bounds[[name]])
    }, names(known$derived), known$derived)
  )
  rules[order_of_rules(c(known$applies, known$derived))]
}

rule_parts <- function(text) all.vars(str2lang(text))

order_of_rules <- function(texts) {
  waiting <- lapply(texts, rule_parts)
  ordered <- character()
  while (length(waiting) > 0) {
    is_ready <- vapply(waiting, function(parts) !any(parts %in% names(waiting)), logical(1))
    if (!any(is_ready)) {
      refuse("In derived and applies, ", listing(names(waiting)), " can't rest on itself.")
    }
    ordered <- c(ordered, names(waiting)[is_ready])
    waiting <- waiting[!is_ready]
  }
  ordered
}

# What a column holds where it does not apply.
value_of_nothing <- function(column) {
  if (is.factor(column)) levels(column)[1] else vector(typeof(column), 1)
}

evaluator <- function(expression) {
  functions <- any_rows_functions(expression)
  function(columns) as.vector(evaluate_term(expression[[2]], columns, functions))
}

derived_rule <- function(name, expression, data, bounds) {
  compute <- evaluator(expression)
  as_stored <- if (is.logical(data[[name]])) as.logical else as.numeric
  if (is.null(bounds)) bounds <- c(-Inf, Inf)
  list(columns = c(name, all.vars(expression)), apply = function(columns, rows) {
    values <- as_stored(compute(columns))
    list(values = values, is_broken = !is.finite(values) | values < bounds[1] | values > bounds[2])
  })
}

# The sampler draws the value that a row would have if the column applied to it.
applies_rule <- function(name, expression, data) {
  compute <- evaluator(expression)
  condition <- function(columns) as.logical(compute(columns))
  observed <- data[[name]]
  nothing <- value_of_nothing(observed)
  is_nothing <- !is.na(observed) & observed == nothing
  must_apply <- !is.na(observed) & !is_nothing
  cannot_apply <- is_nothing & !any(is_nothing & condition(data), na.rm = TRUE)
  list(
    columns = c(name, all.vars(expression)), condition = condition,
    is_informative = must_apply | (is_nothing & condition(data) %in% TRUE),
    apply = function(columns, rows) {
      holds <- condition(columns) %in% TRUE
      is_broken <- ifelse(holds, cannot_apply[rows], must_apply[rows])
      list(values = replace(columns[[name]], !holds, nothing), is_broken = is_broken)
    }
  )
}

apply_rules <- function(rules, columns, rows) {
  is_broken <- FALSE
  for (name in names(rules)) {
    outcome <- rules[[name]]$apply(columns, rows)
    columns[[name]] <- outcome$values
    is_broken <- is_broken | outcome$is_broken
  }
  list(columns = columns, is_broken = is_broken)
}

# A column, and those that the rules compute from it.
changed_with <- function(name, rules) {
  for (other in names(rules)) if (any(rules[[other]]$columns %in% name)) name <- union(name, other)
  name
}

# The rules that these columns rest on.
rules_needed <- function(rules, columns) {
  for (name in rev(names(rules))) {
    if (name %in% columns) columns <- c(columns, rules[[name]]$columns)
  }
  rules[names(rules) %in% columns]
}
