# Choosing a cure model's terms in one completed data set (section 3.4 of Cipriani et al. 2024).

# Gives each term's `part`, and whether it is `chosen`.
select_cure <- function(data, outcome, incidence, latency, tuning = "bic", folds = 5,
                        observed = data) {
  columns <- cure_columns(data, outcome, incidence, latency, observed)
  labels <- paste(columns$part, columns$term)[-1]
  estimable <- unique(labels[columns$estimable[-1]])
  if (length(estimable) == 0) refuse("The model has no term that can be estimated.")
  groups <- c(0, match(labels[columns$estimable[-1]], estimable))
  problem <- lasso_problem(columns$problem, groups)
  note_short_plateau(columns)

  lambdas <- 1.001 * problem$largest_lambda * 0.01^seq(0, 1, length.out = 40)
  path <- lasso_path(problem, lambdas)
  if (length(path) == 0) refuse("The cure model has no finite fit even without covariates.")
  scores <- switch(tuning,
    bic = -path_bic(problem, path),
    cv = cross_validate(problem, lambdas[seq_along(path)], folds)
  )
  best <- path[[which.max(scores)]]$coefficients
  chosen <- estimable[group_lengths(problem$membership, best) > 0]

  first <- !duplicated(labels)
  list(
    part = columns$part[-1][first],
    term = columns$term[-1][first],
    chosen = labels[first] %in% chosen
  )
}

# Of each set of terms refitted without the penalty, whose shrinkage would favour larger sets.
path_bic <- function(problem, path) {
  sets <- lapply(path, function(fit) replace(fit$coefficients != 0, 1, TRUE))
  distinct <- unique(sets)
  patients <- sum(is_first_row(problem$sets))
  bic <- vapply(distinct, function(kept) {
    fit <- maximise_cure(with_coefficients(problem, kept))
    -2 * fit$log_likelihood + log(patients) * sum(kept)
  }, numeric(1))
  bic[match(sets, distinct)]
}

# A hazard fitted without a fold has no jump at that fold's events. So a fold's score is what it
# adds to the profile log-likelihood (Verweij and van Houwelingen 1993).
cross_validate <- function(problem, lambdas, folds) {
  if (sum(problem$sets$event) < folds) {
    refuse("Cross-validation needs an event in each of its ", folds, " folds. Tune by BIC.")
  }
  fold_of_row <- stratified_folds(factor(problem$sets$event), folds)
  scores <- vapply(seq_len(folds), function(fold) {
    rows <- fold_of_row != fold
    training <- c(with_rows(problem, which(rows)), problem[c("membership", "weights")])
    added <- rep(-Inf, length(lambdas))
    path <- lasso_path(training, lambdas * mean(rows))
    whole <- NULL
    for (k in seq_along(path)) {
      whole <- profile_hazard(problem, path[[k]]$coefficients, whole$jumps)
      added[k] <- whole$log_likelihood - path[[k]]$log_likelihood
    }
    added
  }, numeric(length(lambdas)))
  rowSums(matrix(scores, length(lambdas)))
}
