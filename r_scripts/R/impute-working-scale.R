# A column on the scale on which it is imputed, and the way back.

# Gives the column's working `values`, which are standardised numbers or a factor; `to_data()`,
# which turns working values into values that the formula can take; and `restore()`, which also
# gives a donor's value back without rounding.
working_column <- function(name, data, formula, max_ordinal = 2) {
  raw <- data[[name]]
  distinct <- unique(raw[!is.na(raw)])
  is_category <- !is.numeric(raw) || is_used_as_category(name, formula)
  column <- if (is_category || length(distinct) <= max_ordinal) {
    as_category(raw, sort(distinct), ordered = is.ordered(raw) || !is_category)
  } else {
    as_number(raw, scale_for(name, formula))
  }
  c(column, list(name = name, missing = is.na(raw)))
}

is_used_as_category <- function(name, formula) {
  calls <- calls_to(c("factor", "as.factor", "strata"), formula)
  arguments <- unlist(lapply(calls, function(x) as.list(x)[-1]))
  any(vapply(arguments, identical, logical(1), as.name(name)))
}

as_category <- function(raw, distinct, ordered) {
  # mice re-sorts levels as text, so their labels must sort in their order.
  labels <- sprintf("%03d", seq_along(distinct))
  to_data <- function(values) distinct[as.integer(values)]
  class <- c(if (ordered && length(labels) > 2) "ordered", "factor")
  list(
    values = structure(match(raw, distinct), levels = labels, class = class),
    to_data = to_data,
    restore = to_data
  )
}

as_number <- function(raw, scale) {
  transformed <- scale$forward(raw)
  centre <- mean(transformed, na.rm = TRUE)
  spread <- stats::sd(transformed, na.rm = TRUE)
  working <- (transformed - centre) / spread
  limits <- if (scale$bounded) range(working, na.rm = TRUE) else c(-Inf, Inf)
  to_data <- function(values) {
    scale$back(pmin.int(pmax.int(values, limits[1]), limits[2]) * spread + centre)
  }
  restore <- function(values) {
    donor <- match(pmin(pmax(values, limits[1]), limits[2]), working, incomparables = NA)
    ifelse(is.na(donor), to_data(values), raw[donor])
  }
  to_working <- function(values) (scale$forward(pmax(values, scale$lowest)) - centre) / spread
  list(
    values = working, to_data = to_data, restore = restore, to_working = to_working,
    limits = limits, scale = scale$name
  )
}

# A column under log() is imputed as its logarithm, and so on. Under any other transform that is
# not defined everywhere it is `bounded`: held within its observed range.
scale_for <- function(name, formula) {
  calls <- Filter(function(call) name %in% all.vars(call), restricted_calls(formula))
  direct <- Filter(function(call) identical(call[[2]], as.name(name)), calls)
  functions <- vapply(direct, function(call) as.character(call[[1]]), character(1))
  scale <- if (any(functions %in% c("log", "log2", "log10"))) {
    list(name = c("log", "log2", "log10"), forward = log, back = exp, lowest = 0)
  } else if ("sqrt" %in% functions) {
    list(name = "sqrt", forward = sqrt, back = function(values) values^2, lowest = 0)
  } else if ("log1p" %in% functions) {
    list(name = "log1p", forward = log1p, back = expm1, lowest = -1)
  } else {
    list(forward = identity, back = identity, lowest = -Inf)
  }
  c(scale, bounded = sum(!functions %in% c("/", "^")) < length(calls))
}

# Working values as columns of a regression: the number itself, or all levels but the first.
as_regressors <- function(values, name) {
  if (!is.factor(values)) {
    return(matrix(values, dimnames = list(NULL, name)))
  }
  regressors <- indicators(values)[, -1, drop = FALSE]
  colnames(regressors) <- rep(name, ncol(regressors))
  regressors
}

indicators <- function(categories) {
  diag(nlevels(categories))[as.integer(categories), , drop = FALSE]
}
