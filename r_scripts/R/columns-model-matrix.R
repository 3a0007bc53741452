# A formula's model matrix.

# Gives the columns `x`, without the intercept or row names, and the `term` that each is from.
model_columns <- function(formula, data) {
  names <- bare_numbers(formula[[length(formula)]], data)
  if (!is.null(names)) { # the usual case, in a twentieth of model.matrix()'s time
    names <- unique(names)
    values <- as.double(unlist(.subset(data, names), use.names = FALSE))
    return(list(x = matrix(values, nrow(data), dimnames = list(NULL, names)), term = names))
  }
  terms <- stats::terms(formula)
  attr(terms, "intercept") <- 1 # a factor's first level is the reference, as in coxph()
  frame <- stats::model.frame(terms, droplevels(data), na.action = NULL)
  x <- stats::model.matrix(terms, frame)
  term <- attr(terms, "term.labels")[attr(x, "assign")]
  rownames(x) <- NULL
  list(x = x[, -1, drop = FALSE], term = term)
}

# The names in a sum of numeric columns, such as a + b. NULL for anything else.
bare_numbers <- function(node, data) {
  names <- all.vars(node, unique = FALSE)
  is_sum <- all(all.names(node) %in% c("+", names))
  is_number <- function(column) is.numeric(column) && is.null(dim(column))
  is_bare <- is_sum && identical(make.names(names), names) &&
    all(vapply(.subset(data, names), is_number, logical(1)))
  if (is_bare) names
}

# One value for each column of `x`, repeated down its rows. rep(each = ) is five times slower.
down_columns <- function(values, x) {
  rep.int(values, rep.int(dim(x)[1], length(values)))
}

# The rows that share each pattern of a logical matrix.
rows_by_pattern <- function(missing) {
  unname(split(seq_len(nrow(missing)), do.call(paste0, unname(as.data.frame(missing + 0L)))))
}

# For each row, the column means of its group. The groups are numbered from 1, with no gap.
group_means <- function(x, group) {
  (rowsum(x, group) / tabulate(group))[group, , drop = FALSE]
}

# FALSE for each column that is constant or a combination of those before it.
independent_columns <- function(x) {
  products <- crossprod(cbind(1, x))
  pivots <- tryCatch(diag(chol.default(products)), error = function(error) 0)
  if (isTRUE(all(pivots^2 > 1e-6 * diag(products)))) { # the usual case, which needs no QR
    return(rep.int(TRUE, ncol(x)))
  }
  decomposition <- qr.default(cbind(1, x - down_columns(.colMeans(x, nrow(x), ncol(x)), x)))
  (seq_len(ncol(x)) + 1) %in% decomposition$pivot[seq_len(decomposition$rank)]
}

standardise <- function(x) {
  centred <- x - down_columns(colMeans(x), x)
  rownames(centred) <- NULL
  centred / down_columns(sqrt(colSums(centred^2) / (nrow(x) - 1)), x)
}

# The combinations of some columns, numbered from 1 as they first appear.
group_numbers <- function(columns, rows) {
  Reduce(function(group, column) {
    joined <- group + max(group) * as.numeric(match(column, unique(column)))
    match(joined, unique(joined))
  }, columns, rep(1L, rows))
}

# The stratum of each of some `rows`, which start with a count of `fitted` ones.
strata_of_rows <- function(formula, rows, fitted = nrow(rows)) {
  strata <- unique(calls_to("strata", formula))
  parts <- unlist(lapply(strata, function(call) as.list(call)[-1]))
  stratum <- group_numbers(lapply(parts, eval, rows, environment(formula)), nrow(rows))
  if (max(stratum) > max(stratum[seq_len(fitted)])) {
    terms <- toString(vapply(strata, deparse1, ""))
    refuse("A new row has a level that the model has not seen, in ", terms, ".")
  }
  stratum
}

refusing_new_levels <- function(expression) {
  withCallingHandlers(expression, simpleError = function(error) {
    if (grepl("new level|strata", conditionMessage(error))) {
      refuse("A new row has a level that the model has not seen: ", conditionMessage(error), ".")
    }
  })
}

clusters_of_rows <- function(data, formula = "~ 1", id = NULL, ...) {
  formula <- read_formula(formula)
  cluster <- calls_to(cluster_functions, formula)
  if (length(cluster) > 0) {
    eval(cluster[[1]][[2]], data, environment(formula))
  } else if (!is.null(id)) {
    data[[id]]
  }
}
