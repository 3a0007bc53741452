#' Impute the missing covariates of a survival model
#'
#' Draws each missing covariate from the distribution that the analysis model itself implies, so
#' that its interactions, transforms, splines and strata are not weakened. The result is a `mids`
#' object, for [mice::with.mids()] and [mice::pool()], or for [pool_model()].
#'
#' @param formula The analysis model, such as `Surv(time, status) ~ age + log(copper)`. It may have
#'   `strata()`, `cluster()`, `frailty()`, `offset()`, `tt()`, splines and your own functions.
#'   `Surv(start, stop, status)` gives delayed entry, or follow-up that is split into rows.
#' @param data A data frame or a tibble. Its columns may be numbers, logicals, factors or text. Rows
#'   without an outcome are dropped, with a warning.
#' @param m The number of imputations.
#' @param family One of `"cox"`, `"competing_risks"`, `"fine_gray"`, `"parametric"` and `"cure"`. By
#'   default it is the first of these that has the options in `...`, and a status that is a factor
#'   with several causes makes it `"competing_risks"`.
#' @param ... The family's options, which are listed below.
#' @param id The column of patients, where a patient has several rows. A baseline covariate is then
#'   imputed once for each patient. As in `coxph()`, its name needs no quotes.
#' @param weights A column of sampling or treatment weights. Only their ratios matter.
#' @param tt What a term `tt(age)` stands for, as in `function(x, t, ...) x * log(t)`.
#' @param auxiliary The names of columns outside the model that help to predict the missing values.
#'   They are imputed too.
#' @param bounds The range of a column's values, as in `list(albumin = c(0, Inf))`.
#' @param derived Columns that are computed from others, as in `list(bmi = ~ weight / height^2)`.
#'   They are recomputed from their imputed parts.
#' @param applies Columns that apply to some rows only, as in `list(packs = ~ smoker == 1)`.
#'   Elsewhere they are 0, or their first level.
#' @param limits For a column that is `NA` beyond a detection limit, the two columns that hold each
#'   such cell's lowest and highest possible value, as in `list(crp = c("crp_from", "crp_to"))`.
#'   `NA` leaves an end open.
#' @param iterations The cycles of each chain. By default there are 10, and more if much is missing
#'   or the chains have not mixed.
#' @param seed A whole number. It gives the imputations that pyrsurvimp gives for the same seed, and
#'   leaves R's random numbers alone. By default it is drawn from them.
#'
#' @section Families and their options:
#' \describe{
#'   \item{`"cox"`}{`ties` is `"efron"` or `"breslow"`. With an outcome such as
#'     `Surv(time, status == 2)`, the status's other events are modelled as competing ones.}
#'   \item{`"competing_risks"`}{A Cox model of each cause's hazard, as in `Surv(time, cause)`. It
#'     takes `ties`.}
#'   \item{`"fine_gray"`}{A model of the cumulative incidence of one `cause`, which is a value of
#'     the status. It takes `ties`.}
#'   \item{`"parametric"`}{`distribution` is `"weibull"`, `"exponential"`, `"lognormal"` or
#'     `"loglogistic"`, as in [survival::survreg()].}
#'   \item{`"cure"`}{The model of [cure_model()], with its `incidence`. For [pool_model()],
#'     `resamples` asks for a bootstrap variance, and `engine` may name the package `"smcure"` or
#'     `"curephEM"`.}
#' }
#' Each also takes `censored`: the values of the status that mean no event, or `NA` if there are
#' none. By default that is 0, a label such as "censored" or "alive", or a factor's first level. If
#' a later level has such a label, it must be given.
#'
#' @section Method:
#' Let \eqn{x} be a missing covariate, \eqn{z} the patient's other covariates, \eqn{t} her time and
#' \eqn{\delta} her status. Each cycle draws the analysis model's parameters \eqn{\theta} and those
#' of each covariate's model, \eqn{\phi}, from their posterior. It then draws \eqn{x} from
#' \deqn{p(x \mid z, t, \delta) \propto L(t, \delta \mid x, z; \theta) \,
#'   C(t, \delta \mid x, z) \, p(x \mid z; \phi).}{p(x | z, t, delta) is proportional to
#'   L(t, delta | x, z; theta) C(t, delta | x, z) p(x | z; phi).}
#' \eqn{L} is the likelihood of the analysis model. For a Cox model with the linear predictor
#' \eqn{\eta} and the baseline cumulative hazard \eqn{H_0}, it is
#' \deqn{L = \{ h_0(t) e^{\eta} \}^{\delta} \exp\{ -H_0(t) e^{\eta} \}.}{L = (h0(t)
#'   exp(eta))^delta exp(-H0(t) exp(eta)).}
#' \eqn{C} is the likelihood of the censoring, which enters if a score test finds that it depends on
#' an incomplete covariate. In \eqn{p(x \mid z; \phi)}{p(x | z; phi)}, a number is normal after a
#' transformation that is estimated from its observed values, and a category is logistic or probit.
#' Score tests add the curves, products and unequal spread that the observed values call for.
#'
#' The values must be missing at random: whether one is missing may depend on the observed
#' covariates and on the outcome, but not on the value itself.
#'
#' @section Notes:
#' Every note is a condition of the class `survimp_note`. It is a warning if it puts the estimates
#' in doubt, as dropped rows, chains that have not mixed and a flagged [misfit()] do, and otherwise
#' a message. An error has the class `survimp_error`.
#'
#' @return A `mids` object. Only the model's columns, and those that `auxiliary` or a rule names,
#'   are imputed, so `with()` warns if its expression uses another column that has missing values.
#'   `$survimp$notes` has the text of every note, and `$seed` the seed. `mice.mids()` can't
#'   continue the chains: raise `iterations` instead.
#' @references Bartlett JW, Seaman SR, White IR, Carpenter JR (2015). Multiple imputation of
#'   covariates by fully conditional specification: accommodating the substantive model.
#'   *Statistical Methods in Medical Research* 24:462-487.
#' @examples
#' library(survival)
#' imputed <- impute_survival(Surv(time, status == 2) ~ age + log(copper), pbc, m = 5, seed = 1)
#' pool_model(imputed)
#' if (requireNamespace("mice", quietly = TRUE)) {
#'   summary(mice::pool(with(imputed, coxph(Surv(time, status == 2) ~ age + log(copper)))))
#' }
#'
#' # The incidence of death, with transplantation as a competing event
#' imputed <- impute_survival(Surv(time, status) ~ age + log(copper), pbc, m = 2, cause = 2)
#' @export
impute_survival <- function(formula, data, m = 20, family = NULL, ..., id = NULL, weights = NULL,
                            tt = NULL, auxiliary = NULL, bounds = NULL, derived = NULL,
                            applies = NULL, limits = NULL, iterations = NULL, seed = NULL) {
  env <- parent.frame()
  options <- family_options(...)
  spec <- model_spec(formula, family, substitute(id), substitute(weights), tt, options, env)
  whole_number(m, "m", 1, 1e4)
  if (!is.null(iterations)) whole_number(iterations, "iterations", 1)
  seed <- given_or_new_seed(seed)
  call <- match.call()
  with_codebook(data, function(book) {
    rules <- settled_rules(derived, applies, limits, book, env)
    model <- read_model(spec, book)
    if (is.null(model$family$sampler)) refuse("impute_survival needs a survival model.")
    columns <- columns_to_impute(model, auxiliary, rules, book)
    keep_used <- function(values) values[names(values) %in% names(columns)]
    declared <- c(
      lapply(rules, keep_used), list(bounds = checked_bounds(bounds, columns, book)),
      lapply(Filter(length, lapply(detection_limits(limits, book), keep_used)), list2DF)
    )
    draws <- draw_until_mixed(model, columns, declared, iterations, derived_seeds(seed, m + 1)[-1])
    note_negative_draws(columns, draws, c(names(bounds), names(derived), names(limits)), book)
    imputed <- as_mids(draws, spec, model, names(columns), seed, book, call)
    note_misfit(imputed, model, book)
    if (!nzchar(system.file(package = "mice"))) {
      note(
        "mice is not installed, so with() and pool() can't take these imputations. Run ",
        'install.packages("mice"), or use pool_model().',
        kind = "setup"
      )
    }
    imputed$survimp$notes <- names(book$notes)
    imputed
  })
}

# The model's covariates, then the auxiliary columns, then those that the rules need.
columns_to_impute <- function(model, auxiliary, rules, book, groups = model$groups) {
  if (inherits(auxiliary, "formula")) auxiliary <- all.vars(auxiliary)
  auxiliary <- symbols_of(auxiliary, book)
  if (length(in_outcome <- intersect(auxiliary, model$outcome_columns)) > 0) {
    note("The outcome is in the model already, so auxiliary needs no ", listing(in_outcome), ".")
  }
  named <- union(model$covariates, setdiff(auxiliary, in_outcome))
  columns <- coded_columns(with_rule_parts(named, rules), book)
  check_columns(columns, groups)
  check_terms(model$terms, columns)
  for (name in names(columns)[vapply(columns, anyNA, logical(1))]) {
    has_many_strata <- name %in% groups && length(values_in(columns[[name]])) > 20
    is_label <- name %in% model$clusters || has_many_strata
    refuse_rows(
      is_label & is.na(columns[[name]]), paste0("Column '", name, "' is missing"),
      "The label of a patient, a cluster or one of many strata can't be imputed. Fill it in."
    )
  }
  columns
}

draw_until_mixed <- function(model, columns, declared, iterations, seeds) {
  if (!anyNA(columns)) {
    note("There are no missing values to impute.")
    return(lapply(seeds, function(seed) list()))
  }
  problem <- list(columns, model$outcome, model$terms, function() model$family, tt = model$tt)
  plan <- do.call(plan_sampler, c(problem, list(iterations = iterations)))
  competing <- if (!is.null(model$competing)) data.frame(cause = model$competing)
  problem <- c(problem, declared, list(id = model$patient, competing = competing))
  for (cycles in plan$iterations) {
    draws <- lapply(seq_along(seeds), function(number) {
      start_stream(seeds[number])
      is_checked <- number <= checked_chains
      do.call(impute_for_family, c(problem, iterations = cycles, redraws = is_checked))
    })
    traces <- lapply(draws, `[[`, ".trace")
    verdict <- if (!is.null(traces[[1]])) {
      advice <- "Raise iterations, and look at plot() of the imputations"
      values <- lapply(traces, `[[`, "values")
      verdict_on_mixing(values, traces[[1]]$column, advice, plan$correlation)
    }
    if (is.null(verdict)) break
  }
  if (!is.null(verdict)) note(verdict, kind = "unmixed")
  draws
}

note_negative_draws <- function(columns, draws, declared, book) {
  for (name in setdiff(intersect(names(columns), names(draws[[1]])), symbols_of(declared, book))) {
    is_positive <- is.numeric(columns[[name]]) && min(columns[[name]], na.rm = TRUE) >= 0
    if (is_positive && min(unlist(lapply(draws, `[[`, name))) < 0) {
      note(
        "Column '", name, "' is never negative where it is observed, but some of its imputed ",
        "values are. If they are impossible, write bounds = list(", name, " = c(0, Inf))."
      )
    }
  }
}
