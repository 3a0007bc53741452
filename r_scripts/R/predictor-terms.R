# A formula's variables as plain arithmetic, with all that they learned from the data written in.
# A tree is a number, or a list of an `op` and its `arguments`. Python evaluates it.

spline_functions <- c("ns", "bs", "rcs", "poly", "pspline")

# Gives the `variables`, the `terms` with the places of their variables, the trees of the `offsets`
# and the places of the `strata`.
explicit_terms <- function(formula, data, observed = data, tt = NULL) {
  formula <- bind_formula(formula, observed)
  calls <- formula_variables(formula)
  is_role <- function(name) vapply(calls, is_call_to, logical(1), name)
  scope <- list(data = droplevels(data), observed = observed, functions = environment(formula))
  variables <- lapply(calls, function(call) {
    if (is_call_to(call, cluster_functions)) list() else explicit_variable(call, scope, tt)
  })
  coding <- attr(stats::terms(formula), "factors")
  list(
    variables = variables,
    labels = as.character(colnames(coding)),
    members = lapply(seq_along(colnames(coding)), function(term) unname(which(coding[, term] > 0))),
    offsets = which(is_role("offset")),
    strata = which(is_role("strata"))
  )
}

# A category has `levels`, and the first of the data's `rows` with each. A spline has `pieces`.
explicit_variable <- function(call, scope, tt) {
  found <- list(label = deparse1(call))
  if (is_call_to(call, "tt")) {
    return(c(found, list(trees = list(explicit_tree(with_time_column(call, tt), scope)))))
  }
  values <- eval(call, scope$data, scope$functions)
  while (is_call_to(call, c("I", "("))) call <- call[[2]]
  parts <- if (is_call_to(call, "strata")) as.list(call)[-1] else list(call)
  if (is_call_to(call, spline_functions)) {
    parts <- list(first_argument(call))
    found$pieces <- spline_pieces(call, scope)
    found$argument <- deparse1(parts[[1]])
    found$columns <- as.character(colnames(values))
  } else if (!is.numeric(values)) {
    found$levels <- levels(factor(values))
    found$rows <- match(found$levels, as.character(values))
  }
  c(found, list(trees = lapply(unname(parts), explicit_tree, scope)))
}

first_argument <- function(call) match.call(function(x, ...) NULL, call)$x

learned_by <- function(call, scope) {
  environment(scope$functions[[as.character(call[[1]])]])$bases[[deparse1(call)]]
}

explicit_rule <- function(text, data) {
  bound <- bind_formula(paste0("~ I(", text, ")"), data)
  explicit_tree(bound[[2]], list(data = data, functions = environment(bound)))
}

explicit_tree <- function(node, scope) {
  if (is.name(node)) {
    return(list(op = if (identical(node, quote(.t))) "time" else "column", name = deparse1(node)))
  }
  if (length(all.vars(node)) == 0) {
    return(constant_number(eval(node, scope$functions), scope))
  }
  op <- as.character(node[[1]])
  if (op %in% spline_functions) {
    refuse(deparse1(node), " stands inside another function. Write the spline as a term.")
  }
  if (op %in% c("(", "I", "offset", "factor", "as.factor", "relevel")) {
    return(explicit_tree(first_argument(node), scope))
  }
  rewrite <- tree_rewriters[[op]]
  if (is.null(rewrite)) tree_of(op, as.list(node)[-1], scope) else rewrite(node, scope)
}

tree_of <- function(op, arguments, scope) {
  list(op = op, arguments = lapply(unname(arguments), explicit_tree, scope))
}

# A level of a column stands for its code. Any other label needs only to differ from the rest.
constant_number <- function(value, scope) {
  if (!is.character(value)) {
    return(as.double(value))
  }
  if (all(grepl("^x[0-9]+_l[0-9]+_$", value))) {
    return(as.double(sub(".*_l([0-9]+)_", "\\1", value)))
  }
  scope$functions$.labels <- union(scope$functions$.labels, value)
  -1e15 - match(value, scope$functions$.labels)
}

skipping_extreme <- function(node, scope) {
  arguments <- as.list(node)[-1]
  op <- paste0(node[[1]], if (isTRUE(as.logical(arguments$na.rm))) "_known")
  arguments$na.rm <- NULL
  tree_of(op, arguments, scope)
}

tree_rewriters <- list(
  pmin = skipping_extreme,
  pmax = skipping_extreme,
  ifelse = function(node, scope) tree_of("ifelse", as.list(match.call(ifelse, node))[-1], scope),
  log = function(node, scope) {
    tree_of("log", as.list(match.call(function(x, base) NULL, node))[-1], scope)
  },
  `%in%` = function(node, scope) {
    tree_of("%in%", c(node[[2]], as.list(eval(node[[3]], scope$functions))), scope)
  },
  scale = function(node, scope) {
    learned <- environment(learned_by(node, scope))
    tree_of("/", list(call("-", first_argument(node), learned$centre), learned$spread), scope)
  },
  cut = function(node, scope) {
    coder <- learned_by(node, scope)
    breaks <- sort(environment(coder)$breaks)
    every <- function(x, breaks, labels, include.lowest, right) NULL # nolint: object_name_linter.
    options <- as.list(match.call(every, node))
    sides <- list(!isFALSE(as.logical(options$right)), isTRUE(as.logical(options$include.lowest)))
    tree_of("cut", c(options$x, sides, as.list(breaks)), scope)
  },
  as.numeric = function(node, scope) {
    inner <- explicit_tree(node[[2]], scope)
    if (!is.factor(eval(node[[2]], scope$data, scope$functions))) {
      return(inner)
    }
    numbers <- eval(node, scope$data, scope$functions)
    rows <- which(!duplicated(numbers))
    list(op = "recode", arguments = list(inner), rows = rows, numbers = numbers[rows])
  }
)

# Each column is a polynomial between two `breaks`. The `values` at some `points` of each interval
# settle it. The two outer intervals stand for all that lies beyond them.
spline_pieces <- function(call, scope) {
  x <- eval(first_argument(call), scope$observed, scope$functions)
  ends <- range(x, na.rm = TRUE)
  basis <- if (is_call_to(call, "pspline")) {
    penalised_basis(call, ends, scope)
  } else {
    learned_basis(learned_by(call, scope))
  }
  inner <- sort(unique(basis$knots))
  breaks <- ends
  if (length(inner) > 0) breaks <- c(min(inner) - diff(ends), inner, max(inner) + diff(ends))
  shares <- (seq_len(basis$degree + 1) - 0.5) / (basis$degree + 1)
  points <- c(outer(shares, diff(breaks)) + rep(breaks[-length(breaks)], each = length(shares)))
  values <- suppressWarnings(basis$coder(points)) # of points beyond the boundary
  list(breaks = breaks, points = points, values = matrix(as.double(values), length(points)))
}

learned_basis <- function(coder) {
  learned <- environment(coder)
  settings <- attributes(learned$basis)
  outer_knots <- if (inherits(learned$basis, "ns")) settings$Boundary.knots
  degrees <- c(learned$degree, settings$degree)
  list(
    coder = coder, knots = unname(c(learned$knots, settings$knots, outer_knots)),
    degree = if (is.null(degrees)) 3 else max(degrees)
  )
}

penalised_basis <- function(call, ends, scope) {
  options <- as.list(match.call(function(x, df, theta, nterm) NULL, call))[-(1:2)]
  options <- c(lapply(options, eval, scope$functions), list(Boundary.knots = ends))
  coder <- function(x) do.call(survival::pspline, c(list(quote(x)), options))
  count <- attr(coder(seq(ends[1], ends[2], length.out = 100)), "nterm")
  list(coder = coder, knots = seq(ends[1], ends[2], length.out = count + 1), degree = 3)
}
