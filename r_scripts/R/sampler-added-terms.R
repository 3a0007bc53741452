# Curves and products that the sampler's own models can gain, and the search for them.
#
# A `factor` is a standardised function `of` one `column`: the indicator of a level, or a `shape`
# of a number. An added term is a list of factors, and stands for their product.

added_term_shapes <- c(
  list(identity, function(u) u^2, function(u) tanh(2 * u)),
  lapply(c(-1.5, -0.75, 0, 0.75, 1.5), function(knot) function(u) pmax.int(u - knot, 0))
)
most_levels_in_terms <- 30

# A number as it is if it is roughly symmetric, or else its normal score.
tame_scale <- function(observed) {
  centre <- mean(observed)
  spread <- stats::sd(observed)
  standard <- (observed - centre) / spread
  if (abs(mean(standard^3)) < 0.8 && mean(standard^4) < 5) {
    return(function(values) pmin.int(pmax.int((values - centre) / spread, -5), 5))
  }
  support <- sort(unique(observed))
  scores <- as_normal_scores(support, match(observed, support))$regressors
  function(values) c(scores(values))
}

factors_of_column <- function(name, values, is_category) {
  observed <- as.numeric(values[!is.na(values)])
  support <- sort(unique(observed))
  if (length(support) < 2 || (is_category && length(support) > most_levels_in_terms)) {
    return(NULL)
  }
  standardised <- function(code, is_plain) {
    coded <- code(observed)
    centre <- mean(coded)
    spread <- stats::sd(coded)
    rm(coded) # or the function below would keep it
    if (spread > 1e-6) {
      of <- function(x) (code(as.numeric(x)) - centre) / spread
      list(column = name, is_plain = is_plain, of = of)
    }
  }
  if (is_category || length(support) == 2) {
    levels <- if (length(support) == 2) support[2] else support
    return(lapply(levels, function(level) standardised(function(x) x == level, TRUE)))
  }
  scale <- tame_scale(observed)
  line <- scale(observed)
  shapes <- added_term_shapes[seq_len(min(length(support) - 1, length(added_term_shapes)))]
  # A curve is taken less its straight part, so that the screening sees what is new in it.
  curves <- lapply(shapes[-1], function(shape) {
    slope <- stats::cov(shape(line), line) / stats::var(line)
    bend <- function(u) shape(u) - slope * u
    standardised(function(x) bend(scale(x)), FALSE)
  })
  Filter(Negate(is.null), c(list(standardised(scale, TRUE)), curves))
}

# The `factors` of some columns, and their `values` in these rows, with 0 for a hole.
term_dictionary <- function(data, is_category) {
  factors <- unlist(Map(factors_of_column, names(data), data, is_category), FALSE, FALSE)
  values <- vapply(factors, function(own) own$of(data[[own$column]]), numeric(nrow(data)))
  dim(values) <- c(nrow(data), length(factors))
  column <- vapply(factors, `[[`, "", "column")
  for (name in names(data)) values[is.na(data[[name]]), column == name] <- 0
  is_plain <- vapply(factors, `[[`, TRUE, "is_plain")
  plain <- values[, is_plain, drop = FALSE]
  list(
    factors = factors, values = values, column = column, is_plain = is_plain, plain = plain,
    pair_sizes = sqrt(cross_products(plain^2) / nrow(data))
  )
}

# Within a search, a term is the places of its factors in the dictionary.
product_in_dictionary <- function(dictionary, term) {
  Reduce(function(product, place) product * dictionary$values[, place], term, 1)
}

values_in_dictionary <- function(dictionary, terms) {
  products <- lapply(terms, product_in_dictionary, dictionary = dictionary)
  matrix(as.double(unlist(products)), nrow(dictionary$values))
}

as_added_terms <- function(dictionary, terms) {
  lapply(terms, function(term) dictionary$factors[term])
}

columns_of_term <- function(term) vapply(term, `[[`, "", "column")

added_term_values <- function(term, columns) {
  Reduce(function(product, own) product * own$of(columns[[own$column]]), term, 1)
}

added_columns <- function(terms, columns) {
  if (length(terms) > 0) do.call(cbind, lapply(terms, added_term_values, columns))
}

complete_added_columns <- function(terms, data) {
  added_columns(Filter(function(term) !anyNA(data[columns_of_term(term)]), terms), data)
}

# Forward selection by score tests, in a regression that has the columns `known`. Its `residuals`
# and `weight` are each row's score and information, and are 0 in the rows that it leaves out.
# `fitted` is its linear predictor, if that has terms which are to be found afresh.
#
# Only the `usable` factors are tried. If there are `anchors`, each term has one of them. A new set
# of columns enters at the `level`, shared among all that were tried. Another term in the same
# columns, and an anchor alone, enters at the `lenient` level.
select_added_terms <- function(dictionary, residuals, weight, known, usable, fitted = NULL,
                               anchors = NULL, centred = identity, level = 0.02, lenient = 0.02,
                               most = 12) {
  residuals <- cbind(residuals)
  rows <- sum(weight > 0)
  unexplained <- residual_maker(known, weight, centred)
  if (!is.null(fitted)) residuals <- residuals + weight * c(unexplained(fitted))
  columns <- length(unique(dictionary$column[usable]))
  tried <- 3 * columns + if (is.null(anchors)) choose(columns, 2) else 0
  limits <- stats::qchisq(c(level / max(tried, 1), lenient), ncol(residuals), lower.tail = FALSE)
  chosen <- list()
  taken <- known[, 0]
  while (length(chosen) < min(most, (rows - ncol(known)) %/% 15)) {
    terms <- promising_terms(dictionary, residuals, usable, chosen, anchors)
    if (length(terms) == 0) break
    raw <- values_in_dictionary(dictionary, terms)
    x <- unexplained(raw)
    x <- x - taken %*% crossprod(taken, weight * x)
    sizes <- c(crossprod(weight, x^2))
    scores <- crossprod(x, residuals)
    # The robust variance alone is too small where a term is large only in rows that fit well.
    variances <- pmax(crossprod(x^2, residuals^2), outer(sizes, colSums(residuals^2) / sum(weight)))
    statistics <- rowSums(scores^2 / variances) * (1 - (ncol(known) + length(chosen)) / rows)
    is_familiar <- vapply(terms, function(term) {
      is_within <- function(other) all(dictionary$column[term] %in% dictionary$column[other])
      (length(term) == 1 && term %in% anchors) || any(vapply(chosen, is_within, TRUE))
    }, TRUE)
    is_real <- sizes > 1e-6 * c(crossprod(weight, raw^2)) & statistics > limits[1 + is_familiar]
    if (!any(is_real, na.rm = TRUE)) break
    best <- which.max(statistics * is_real)
    chosen <- c(chosen, terms[best])
    taken <- cbind(taken, x[, best] / sqrt(sizes[best]))
    residuals <- residuals - outer(weight * x[, best], scores[best, ] / sizes[best])
  }
  chosen
}

# A function that gives what the `known` columns leave of other columns. They are `centred` first.
residual_maker <- function(known, weight, centred = identity) {
  known <- centred(known)
  root <- chol.default(weighted_crossprod(known, weight) + diag(1e-6, ncol(known)))
  function(x) {
    x <- centred(cbind(x))
    projected <- backsolve(root, cross_products(known, weight * x), transpose = TRUE)
    x - combinations(known, backsolve(root, projected))
  }
}

# The few terms that are worth an exact test: single factors, pairs of plain ones, and a factor
# joined to a chosen term, to a part of one, or to an anchor.
promising_terms <- function(dictionary, residuals, usable, chosen, anchors) {
  joined_to <- function(parent, allowed, count = 4) {
    weighted <- residuals * product_in_dictionary(dictionary, parent)
    strengths <- rowSums(cross_products(dictionary$values, weighted)^2)
    allowed <- allowed & !dictionary$column %in% dictionary$column[parent]
    lapply(strongest(strengths * allowed, count), function(place) sort(c(parent, place)))
  }
  singles <- if (is.null(anchors)) usable else dictionary$column %in% dictionary$column[anchors]
  terms <- c(as.list(anchors), joined_to(NULL, singles, 6))
  for (term in chosen) { # other shapes or levels in place of one factor
    for (place in term) {
      others <- which(dictionary$column == dictionary$column[place])
      terms <- c(terms, lapply(others, function(other) sort(c(setdiff(term, place), other))))
    }
  }
  parts <- lapply(Filter(function(term) length(term) > 1, chosen), as.list)
  parents <- unique(c(as.list(anchors), chosen, unlist(parts, FALSE)))
  for (parent in Filter(function(term) length(term) < 3 && any(singles[term]), parents)) {
    terms <- c(terms, joined_to(parent, usable))
  }
  if (is.null(anchors)) terms <- c(terms, promising_pairs(dictionary, residuals, usable))
  setdiff(terms, chosen)
}

promising_pairs <- function(dictionary, residuals, usable) {
  places <- which(dictionary$is_plain)
  signed <- function(sign) {
    rows <- which(sign * residuals[, 1] > 0)
    cross_products(dictionary$plain[rows, , drop = FALSE] * sqrt(abs(residuals[rows, 1])))
  }
  strengths <- abs(signed(1) - signed(-1)) / (dictionary$pair_sizes + 1e-6)
  column <- dictionary$column[places]
  is_pair <- upper.tri(strengths) & outer(usable[places], usable[places]) &
    outer(column, column, `!=`)
  lapply(strongest(strengths * is_pair, 6), function(cell) places[arrayInd(cell, dim(strengths))])
}

strongest <- function(strengths, count) {
  places <- which(strengths > 0)
  places[order(strengths[places], decreasing = TRUE)][seq_len(min(count, length(places)))]
}
