#' Fit a survival model to each imputed data set, and pool the fits
#'
#' Gives the table that pyrsurvimp gives. It serves every family of [impute_survival()], and needs
#' no mice. For a plain Cox model it equals `mice::pool()` of `coxph()`. Unlike those, it gives all
#' the data sets one basis for a spline, takes weights as sampling weights in every variance, and
#' drops no row without saying so. It compares a factor's levels with the first, even if the factor
#' is ordered or has its own `contrasts()`.
#'
#' @param imputed A `mids` object; a list of completed data frames; or one frame in which they are
#'   stacked, with mice's columns `.imp` and `.id`. For any other data frame, the model is fitted to
#'   its complete rows.
#' @param formula The model. By default it is that which was imputed for.
#' @param family,...,id,weights,tt As for [impute_survival()]. Unless `family` is given, those that
#'   are left out are the imputations' own.
#' @param seed For a bootstrap variance. By default it is the imputations'.
#'
#' @section Method:
#' Let the \eqn{m} fits have the mean estimate \eqn{Q}, the mean variance \eqn{W}, and the variance
#' \eqn{B} between their estimates. By Rubin's rules, \eqn{Q} has the variance
#' \deqn{T = W + (1 + 1/m) B.}
#' With \eqn{\lambda = (T - W) / T}, and \eqn{\nu_0} events more than coefficients, Barnard and
#' Rubin's degrees of freedom \eqn{\nu} are given by
#' \deqn{\frac{1}{\nu} = \frac{\lambda^2}{m - 1} +
#'   \frac{\nu_0 + 3}{(1 - \lambda) \nu_0 (\nu_0 + 1)}.}{1 / nu = lambda^2 / (m - 1) +
#'   (nu0 + 3) / ((1 - lambda) nu0 (nu0 + 1)).}
#'
#' @return A data frame with a row for each coefficient: its `part` of the model, `term`,
#'   `estimate`, `std_error`, `df`, `p_value`, and the 95% limits `ci_low` and `ci_high`; their
#'   exponentials `ratio`, `ratio_low` and `ratio_high`; and `fmi`, the fraction of missing
#'   information.
#' @references Barnard J, Rubin DB (1999). Small-sample degrees of freedom with multiple
#'   imputation. *Biometrika* 86:948-955.
#' @examples
#' library(survival)
#' imputed <- impute_survival(Surv(time, status) ~ sex * wt.loss, lung, m = 5, seed = 1)
#' pool_model(imputed)
#' pool_model(imputed, Surv(time, status) ~ sex + wt.loss)
#' @export
pool_model <- function(imputed, formula = NULL, family = NULL, ..., id = NULL, weights = NULL,
                       tt = NULL, seed = NULL) {
  given <- list(id = substitute(id), weights = substitute(weights), tt = tt)
  spec <- spec_for_fit(imputed, formula, family, given, family_options(...), parent.frame())
  is_other <- !is.null(c(formula, family, unlist(given), ...))
  sets <- data_sets_in(imputed)
  observed <- attr(sets, "observed")
  if (is.null(observed)) observed <- shared_cells(sets)
  is_single <- is.data.frame(imputed) && !".imp" %in% names(imputed)
  if (is.null(seed) && inherits(imputed, "survimp_mids")) seed <- imputed$seed
  if (!is.null(c(seed, chosen_family(spec, FALSE)$resamples))) seed <- given_or_new_seed(seed)
  with_codebook(observed, function(book) {
    model <- read_model(spec, book)
    fits <- fits_to_sets(model, sets, book, seed, drops_rows = is_single)
    if (is_other && inherits(imputed, "survimp_mids") && attr(fits, "is_imputed")) {
      note_misfit(imputed, model, book, fits)
      note_unforeseen(imputed$survimp, model, book)
    }
    pooled <- by_rubins_rules(fits, model$family)
    pooled[c("part", "term")] <- lapply(pooled[c("part", "term")], decoded, book)
    pooled
  })
}

# With the data before imputation as `observed`, if they are there.
data_sets_in <- function(imputed) {
  if (inherits(imputed, "mids")) {
    return(structure(completed_sets(imputed), observed = imputed$data))
  }
  if (is.data.frame(imputed) && ".imp" %in% names(imputed)) {
    return(unstacked(plain_frame(imputed)))
  }
  sets <- if (is.data.frame(imputed)) list(imputed) else imputed
  if (!is.list(sets) || length(sets) == 0 || !all(vapply(sets, is.data.frame, logical(1)))) {
    refuse("imputed must be a mids object, a data frame or a list of data frames.")
  }
  lapply(sets, plain_frame)
}

# Rows are matched by .id, so the stack may have been sorted or cut.
unstacked <- function(stack) {
  if (!".id" %in% names(stack) || anyNA(stack[c(".imp", ".id")]) || all(stack$.imp == 0)) {
    refuse("Stacked imputations need a .imp and a .id in every row, and some .imp above 0.")
  }
  sets <- lapply(split(stack, stack$.imp, drop = TRUE), function(set) set[order(set$.id), ])
  ids <- sets[[1]]$.id
  if (anyDuplicated(ids) || !all(vapply(sets, function(set) identical(set$.id, ids), logical(1)))) {
    refuse(
      "Each .imp must have the same rows, each .id once. To choose rows, use a column that has no ",
      "imputed value."
    )
  }
  columns <- !names(stack) %in% c(".imp", ".id")
  sets <- lapply(sets, function(set) `rownames<-`(set[columns], as.character(ids)))
  structure(unname(sets[names(sets) != "0"]), observed = sets[["0"]])
}

shared_cells <- function(sets) {
  shared <- sets[[1]]
  for (set in sets[-1]) {
    if (!identical(dimnames(set), dimnames(sets[[1]]))) {
      refuse("The data sets must have the same rows and columns.")
    }
    for (place in which(vapply(shared, function(x) is.atomic(x) && is.null(dim(x)), logical(1)))) {
      shared[[place]][which(as.vector(shared[[place]]) != as.vector(set[[place]]))] <- NA
    }
  }
  shared
}

# The model to fit, with what is not `given` taken from the imputations.
spec_for_fit <- function(imputed, formula, family, given, options, env) {
  earlier <- if (inherits(imputed, "survimp_mids")) imputed$survimp$spec
  if (is.null(formula)) formula <- earlier$formula
  if (!is.null(earlier) && is.null(family)) {
    if (all(names(options) %in% names(formals(families()[[earlier$family]])))) {
      family <- earlier$family
      options <- utils::modifyList(earlier$options, options)
    }
    if (!is.character(formula) && !"tt" %in% all.names(formula)) earlier$tt <- NULL
    given <- Map(function(now, then) if (is.null(now)) then else now, given, earlier[names(given)])
  }
  model_spec(formula, family, given$id, given$weights, given$tt, options, env)
}

# The model's columns in one completed data set.
completed_columns_of <- function(set, model, book, observed) {
  rows <- match(rownames(book$data), rownames(set))
  if (anyNA(rows)) refuse("The data sets must have the same rows, under the same row names.")
  for (symbol in names(observed)[place_of(names(observed)) <= book$width]) {
    name <- names(book$data)[place_of(symbol)]
    if (!name %in% names(set)) refuse("A data set has no column named '", name, "'.")
    values <- coded_column(set[[name]][rows], symbol)
    if (is.factor(observed[[symbol]])) {
      levels <- union(levels(observed[[symbol]]), levels(values))
      values <- factor(as.vector(values), levels, ordered = is.ordered(values))
    }
    observed[[symbol]] <- values
  }
  observed
}

# One fit if no column of the model was imputed.
fits_to_sets <- function(model, sets, book, seed = NULL, drops_rows = FALSE) {
  observed <- coded_columns(model$covariates, book)
  sets <- lapply(sets, completed_columns_of, model, book, observed)
  is_imputed <- !all(vapply(sets, identical, logical(1), observed))
  if (!is_imputed) sets <- sets[1]
  is_whole <- stats::complete.cases(sets[[1]])
  holed <- listing(names(Filter(anyNA, sets[[1]])))
  if (!all(is_whole) && (!drops_rows || !any(is_whole))) {
    refuse(holed, " is missing in ", describe_rows(!is_whole), ". Impute for this model.")
  }
  if (!all(is_whole)) {
    note("Dropped ", describe_rows(!is_whole), " that lack ", holed, ".", kind = "dropped")
  }
  check_columns(sets[[1]][is_whole, , drop = FALSE], model$groups)
  count <- length(sets)
  fits <- lapply(seq_len(count), function(number) {
    check_terms(model$terms, sets[[number]])
    data <- list(data = sets[[number]][is_whole, , drop = FALSE], observed = observed)
    arguments <- c(data, list(outcome = model$outcome[is_whole, ]), model$family$arguments(model))
    is_square <- !is.null(model$tt) || "frailty" %in% all.names(str2lang(model$terms))
    if (number == 1 && is_square) do.call(note_long_fits, c(arguments, fits = count))
    fit <- do.call(model$family$fit, arguments)
    if (!is.null(model$family$resamples)) {
      fit$covariance <- bootstrap_covariance(model$family, arguments, seed, number)
    }
    fit
  })
  structure(fits, is_imputed = is_imputed)
}

# In the batches that Python's workers share, each with a seed of its own.
bootstrap_covariance <- function(family, arguments, seed, number) {
  sizes <- diff(unique(c(seq(0, family$resamples, 20), family$resamples)))
  seeds <- derived_seeds(seed, length(sizes), c(bootstrap_stream, number - 1))
  estimates <- do.call(rbind, Map(function(seed, size) {
    start_stream(seed)
    do.call(family$bootstrap, c(arguments, resamples = size))
  }, seeds, sizes))
  is_finite <- rowSums(!is.na(estimates)) > 0
  if (mean(is_finite) < 0.5) refuse("Most bootstrap samples had no finite fit. Use fewer terms.")
  if (!all(is_finite)) note("Some bootstrap samples had no finite fit, and were left out.")
  stats::cov(estimates[is_finite, , drop = FALSE])
}

by_rubins_rules <- function(fits, family) {
  m <- length(fits)
  first <- fits[[1]]
  kept <- !is.na(first$estimate)
  is_alike <- function(fit) identical(fit$name, first$name) && identical(!is.na(fit$estimate), kept)
  if (!any(kept) || !all(vapply(fits, is_alike, logical(1)))) {
    refuse("The model has no coefficient that every data set can estimate, or not the same ones.")
  }
  if (!all(kept)) note("Left out as constant or collinear: ", listing(first$name[!kept]), ".")
  by_fit <- function(of) do.call(cbind, lapply(fits, function(fit) of(fit)[kept]))
  estimates <- by_fit(function(fit) fit$estimate)
  within <- rowMeans(by_fit(function(fit) diag(fit$covariance)))
  added <- if (m > 1) (1 + 1 / m) * apply(estimates, 1, stats::var) else 0
  share <- added / (within + added)
  # One fit keeps the normal intervals that R prints for it.
  df <- if (m > 1) first$df_complete else Inf
  if (!is.null(family$degrees_of_freedom)) df <- family$degrees_of_freedom(first$df_complete, m)
  if (m > 1) df <- 1 / (share^2 / (m - 1) + (1 + 2 / (df + 1)) / ((1 - share) * df))
  pooled <- data.frame(
    part = first$part[kept], term = first$name[kept], estimate = rowMeans(estimates),
    std_error = sqrt(within + added), df = df
  )
  pooled$p_value <- 2 * stats::pt(-abs(pooled$estimate / pooled$std_error), df)
  margin <- stats::qt(0.975, df) * pooled$std_error
  pooled[c("ci_low", "ci_high")] <- list(pooled$estimate - margin, pooled$estimate + margin)
  ratios <- exp(pooled[c("estimate", "ci_low", "ci_high")])
  pooled[c("ratio", "ratio_low", "ratio_high")] <- if (isFALSE(family$has_ratios)) NA else ratios
  pooled$fmi <- if (m > 1) share + (1 - share) * 2 / (df + 3) else 0
  if (m == 1 && attr(fits, "is_imputed")) {
    note("One imputation hides its uncertainty, so the errors are too small.", kind = "single")
    pooled$fmi <- NA
  }
  pooled
}

# What a model has, and that of the `made` imputations lacked.
note_unforeseen <- function(made, model, book) {
  earlier <- if (!is.null(made$spec)) suppressMessages(read_model(made$spec, book))
  if (is.null(earlier$outcome) || is.null(model$outcome)) {
    return(NULL)
  }
  data <- coded_columns(model$covariates, book)
  imputed <- names(Filter(anyNA, data))
  categories <- names(Filter(function(x) is.factor(x) || length(values_in(x)) <= 2, data))
  now <- term_meanings(model$terms, categories)
  then <- term_meanings(earlier$terms, categories)
  used <- symbols_of(intersect(made$columns, names(book$data)), book)
  auxiliary <- setdiff(used, earlier$covariates)
  is_new <- !decoded(now$meaning, book) %in% decoded(c(then$meaning, then$spans, auxiliary), book)
  is_foreseen <- function(label) {
    columns <- all.vars(str2lang(label))
    !any(columns %in% imputed) && all(columns %in% used)
  }
  has_outcome <- isTRUE(all.equal(model$outcome, earlier$outcome))
  lacking <- c(
    Filter(Negate(is_foreseen), now$label[is_new]),
    sprintf("strata(%s)", setdiff(now$strata, then$strata)),
    if (!has_outcome) "this outcome or these weights",
    if (has_outcome) setdiff(model$family$title, earlier$family$title)
  )
  if (length(lacking) > 0) {
    note(
      "The imputations were not made for ", listing(lacking), ", which can weaken or distort the ",
      "effects. Impute for this model.",
      kind = "incompatible"
    )
  }
}
