# The two-level joint model, as the matrices that jomo takes.
#
# `cluster` names the columns whose combination is a row's cluster, or is NULL for one level.
# `response` is the term of `formula` that a mixed model explains. `slopes` is a one-sided formula
# of the complete terms whose effects vary by cluster.
#
# Each of the `levels` has `y` (numbers, then factors), `x`, and the data's `rows` in its own.

jomo_model <- function(data, outcome, formula, cluster = NULL, response = NULL, slopes = NULL) {
  clusters <- cluster_numbers(data, cluster)
  shared <- Filter(function(x) anyNA(x) && is_cluster_level(x, clusters), data)
  if (length(shared) > 0) {
    note("Imputed by cluster, as they never vary within one: ", toString(names(shared)), ".")
  }
  data[names(shared)] <- lapply(shared, filled_from_cluster, clusters)
  # A score with few values is drawn as a category, because a normal draw would leave those values.
  design <- imputation_design(data, outcome, formula, max_ordinal = 5)
  values <- lapply(design$targets, `[[`, "values")
  is_shared <- names(values) %in% names(shared)
  x <- joint_predictors(design, clusters)
  # As a predictor the response would have one effect within clusters and between them.
  is_response <- colnames(x) %in% if (!is.null(response)) deparse1(str2lang(response))
  own <- c(values[!is_shared], if (any(is_response)) list(.response = x[, which(is_response)[1]]))
  x <- x[, !is_response, drop = FALSE]

  model <- list(design = design, clusters = clusters, levels = list())
  if (length(own) > 0) {
    model$levels$rows <- joint_level(own, estimable_predictors(x, own, clusters), seq_len(nrow(x)))
    if (!is.null(clusters)) model$z <- cbind(1, slope_columns(slopes, data))
  }
  if (any(is_shared)) {
    level <- cluster_level(values[is_shared], x, clusters)
    if (length(own) > 0) {
      model$levels$clusters <- level
    } else { # jomo needs a first level, so the clusters become it
      model <- list(design = design, levels = list(rows = level))
    }
  }
  model
}

cluster_numbers <- function(data, cluster) {
  if (length(cluster) == 0) {
    return(NULL)
  }
  labels <- do.call(paste, lapply(data[cluster], function(x) match(x, unique(x))))
  if (!anyDuplicated(labels)) {
    refuse("Every row has its own ", toString(cluster), ", so there are no clusters. Name another.")
  }
  match(labels, unique(labels))
}

# Fewer than four repeats could agree by chance.
is_cluster_level <- function(x, clusters) {
  seen <- !is.na(x)
  sum(duplicated(clusters[seen])) >= 4 && all(x[seen] == first_in_cluster(x, clusters)[seen])
}

first_in_cluster <- function(x, clusters) {
  x[!is.na(x)][match(clusters, clusters[!is.na(x)])]
}

filled_from_cluster <- function(x, clusters) {
  replace(x, is.na(x), first_in_cluster(x, clusters)[is.na(x)])
}

# Each column is named for its term.
joint_predictors <- function(design, clusters) {
  note_common_hazard(design$targets, "jomo")
  x <- design$covariates
  colnames(x) <- attr(x, "term_of_column")
  strata_are_clusters <- !is.null(clusters) && identical(as.integer(design$stratum), clusters)
  if (strata_are_clusters) x <- x[, colnames(x) != "the strata", drop = FALSE]
  cbind(outcome_predictors(design), x)
}

slope_columns <- function(slopes, data) {
  if (is.null(slopes)) {
    return(matrix(0, nrow(data), 0))
  }
  z <- model_columns(bind_formula(slopes, data), data)$x
  standardise(z[, independent_columns(z), drop = FALSE])
}

joint_level <- function(values, x, rows) {
  y <- values[order(vapply(values, is.factor, logical(1)))]
  # A category is a latent normal variable for each level but one.
  widths <- vapply(y, function(target) max(nlevels(target) - 1, 1), numeric(1))
  first <- cumsum(widths) - widths + 1
  list(y = y, x = unname(cbind(1, x)), rows = rows, widths = widths, first = first)
}

# One row a cluster, in which the rows' predictors enter as their means.
cluster_level <- function(values, x, clusters) {
  values <- lapply(values, `[`, !duplicated(clusters))
  for (name in names(values)) {
    if (sum(!is.na(values[[name]])) < 4) {
      refuse(name, " is known for under 4 clusters, which is too few to impute it. Leave it out.")
    }
  }
  means <- rowsum(x, clusters) / tabulate(clusters)
  means <- means[, order(!is_of_clusters(x, clusters)), drop = FALSE]
  means <- means[, apply(means, 2, stats::sd) > 1e-8, drop = FALSE]
  means <- standardise(means[, independent_columns(means), drop = FALSE])
  joint_level(values, estimable_predictors(means, values, NULL, share = 1 / 2), clusters)
}

is_of_clusters <- function(x, clusters) {
  colSums(abs(x - x[match(clusters, clusters), , drop = FALSE])) < 1e-8
}

# jomo's prior is flat, so a coefficient that a target's observed rows don't determine would drift
# without limit. A term that describes clusters goes whole, and the random intercepts take over.
estimable_predictors <- function(x, targets, clusters, share = 1) {
  for (name in names(targets)) {
    observed <- !is.na(targets[[name]])
    kept <- independent_columns(x[observed, , drop = FALSE])
    if (!is.null(clusters)) {
      kept[colnames(x) %in% colnames(x)[!kept & is_of_clusters(x, clusters)]] <- FALSE
    }
    kept <- kept & cumsum(kept) <= share * (sum(observed) - 3)
    if (!all(kept)) {
      note(
        "The observed values of ", name, " can't show the effect of ",
        toString(unique(colnames(x)[!kept])), ", which was left out of the imputation model in ",
        "whole or in part."
      )
    }
    x <- x[, kept, drop = FALSE]
  }
  x
}
