# An R user's model, checked against her data.
#
# A family is a function of its options, such as cox_family(). It gives:
#   title, takes   its name in a sentence, and which of `survival_features` it serves
#   events         from read_response(), each row's `event`; and any `cause`, with their `labels`
#   read           in place of `takes` and `events`, if its outcome is not Surv(): the whole model
#   parts          if it has several, their formulas from the model's terms
#   check          if it has one, it refuses what else the family can't take of the model
#   arguments      from the model, those of its `fit` and its `influence` (see check-misfit.R)
#   sampler        from the data, the outcome, the terms and tt: the `likelihood` that the sampler
#                  takes (see sampler-chain.R), with its `settings`

families <- function() {
  list(
    cox = cox_family, competing_risks = competing_risks_family, fine_gray = fine_gray_family,
    parametric = parametric_family, cure = cure_family, mixed = mixed_family
  )
}

survival_features <- c(
  "delayed entry", "id", "weights", "strata()", "cluster()", "frailty()", "offset()", "tt()",
  "pspline()"
)

# What the user said of her model. `id` and `weights` are still expressions, to evaluate in `env`.
model_spec <- function(formula, family, id, weights, tt, options, env) {
  if (is.character(formula) && length(formula) == 1) {
    formula <- tryCatch(stats::as.formula(formula, env), error = function(error) NULL)
  }
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse("The formula must have an outcome and terms, ", outcome_example, ".")
  }
  mget(c("formula", "family", "id", "weights", "tt", "options", "env"))
}

# Under their full names, as dist is short for distribution.
family_options <- function(...) {
  given <- c(...names(), character(...length()))[seq_len(...length())]
  if (!all(nzchar(given))) {
    refuse("Name each of the family's options, as in distribution = \"weibull\".")
  }
  known <- unique(unlist(lapply(families(), function(family) names(formals(family)))))
  if (anyNA(places <- pmatch(given, known))) {
    refuse("There is no argument ", listing(given[is.na(places)]), ". See ?impute_survival.")
  }
  stats::setNames(list(...), known[places])
}

# Without a `family`, it is the first that has all the options.
chosen_family <- function(spec, has_causes) {
  known <- families()
  given <- names(spec$options)
  lacking <- lapply(known, function(family) setdiff(given, names(formals(family))))
  name <- spec$family
  if (is.null(name)) name <- names(which.min(lengths(lacking)))
  if (is.null(spec$family) && name == "cox" && has_causes) name <- "competing_risks"
  name <- chartr("-", "_", name)
  if (!identical(name, "mixed")) one_of(name, setdiff(names(known), "mixed"), "family")
  if (length(lacking[[name]]) > 0) {
    refuse(
      "There is no argument ", listing(lacking[[name]]), ". The options of the family ", name,
      " are: ", listing(names(formals(known[[name]]))), "."
    )
  }
  c(do.call(known[[name]], spec$options), list(name = name))
}

# The rows without an outcome leave the book. The model has its `family`; its `outcome` and any
# `competing` events; the `formulas` of its parts, and all their `terms` as one; its `covariates`,
# of which `groups` only group the rows; and its `id`, `patient` and `tt`.
read_model <- function(spec, book) {
  family <- chosen_family(spec, has_causes = FALSE)
  if (!is.null(family$read)) {
    return(c(family$read(spec$formula, book), list(family = family)))
  }
  response <- read_response(spec$formula, book)
  is_labelled <- is.factor(response$status) || !is.null(spec$options$censored)
  family <- chosen_family(spec, is_labelled && length(values_in(response$status)) > 2)
  events <- family$events(response)
  id <- named_column(spec, "id", book)
  weights <- named_column(spec, "weights", book)
  parts <- c(response[c("start", "time")], events[c("event", "cause")])
  outcome <- list2DF(Filter(Negate(is.null), parts))
  kept <- rows_with_outcome(outcome, weights, book)
  book$data <- book$data[kept, , drop = FALSE]
  outcome <- outcome[kept, , drop = FALSE]
  for (weight in coded_columns(weights, book)) outcome$weight <- weight / mean(weight)
  rownames(outcome) <- NULL

  used <- c(response$columns, names(book$data)[place_of(c(id, weights))])
  model <- read_terms(spec, family, setdiff(names(book$data)[seq_len(book$width)], used), book)
  has <- names(Filter(length, list("delayed entry" = outcome$start, id = id, weights = weights)))
  if (length(beyond <- setdiff(c(has, model$features), family$takes)) > 0) {
    refuse(sub("^(.)", "\\U\\1", family$title, perl = TRUE), " can't take ", listing(beyond), ".")
  }
  if (is.null(outcome$start) && any(symbols_of(response$columns, book) %in% model$covariates)) {
    note("A column is both in the outcome and a covariate.", kind = "incompatible")
  }
  model <- c(model, list(
    family = family, outcome = outcome, causes = events$labels, competing = events$competing[kept],
    id = id, tt = coded_time_function(spec$tt, "tt()" %in% model$features, book),
    outcome_columns = symbols_of(response$columns, book), weights = weights
  ))
  model <- with_patients(model, book)
  if (!is.null(family$check)) family$check(model, book)
  model
}

# The symbol of a column that is given bare as in coxph(), by its name, or as its values.
named_column <- function(spec, option, book) {
  node <- spec[[option]]
  # What a wrapper passes on in its dots was written where the formula was.
  absent <- absent_variables(setdiff(all.vars(node), names(book$data)), spec$env)
  env <- if (length(absent) == 0) spec$env else environment(spec$formula)
  value <- evaluate_in_data(node, book$data, env)
  if (is.null(value)) {
    return(NULL)
  }
  if (is.name(node) && (as.character(node) %in% names(book$data) || is.function(value))) {
    return(symbol_of(as.character(node), book))
  }
  if (is.character(value) && length(value) == 1) {
    return(symbol_of(value, book))
  }
  if (length(value) != nrow(book$data)) refuse(option, " must be a column of the data.")
  computed_column(paste0("(", option, ")"), value, book)
}

rows_with_outcome <- function(outcome, weights, book) {
  kept <- stats::complete.cases(outcome)
  if (!any(kept)) refuse("No row has an outcome: the time or the status is always missing.")
  if (!all(kept)) note("Dropped ", describe_rows(!kept), " without an outcome.", kind = "dropped")
  if (all(outcome$event[kept] == 1) && sum(outcome$event[!kept] == 0, na.rm = TRUE) > 1) {
    refuse("The time is missing for every censored patient, so only the others would be left.")
  }
  if (!is.null(weights)) {
    weight <- coded_columns(weights, book)[[1]]
    if (!is.numeric(weight)) refuse("The weights must be numbers.")
    refuse_rows(
      kept & (is.na(weight) | weight < 0), "The weight is missing or negative",
      "Correct it, or drop those rows."
    )
    if (any(is_zero <- kept & weight == 0)) {
      note("Dropped ", describe_rows(is_zero), " with a weight of zero.", kind = "dropped")
    }
    kept <- kept & !is_zero
  }
  if (!any(outcome$event[kept] == 1)) refuse("There are no events. Check how the status is coded.")
  kept
}

read_terms <- function(spec, family, others, book) {
  terms <- spec$formula[-2]
  parts <- if (is.null(family$parts)) list(terms) else family$parts(terms)
  found <- lapply(parts, function(part) {
    describe_formula(paste("~", as_text(coded_terms(part[[2]], book, environment(part), others))))
  })
  joined <- function(name) unique(unlist(lapply(found, `[[`, name), use.names = FALSE))
  if (!is.null(family$parts) && !all(joined("has_intercept"))) {
    refuse("The parts of ", family$title, " can't drop their intercepts. Remove the - 1 or 0.")
  }
  formulas <- lapply(found, `[[`, "formula")
  later <- sprintf("(%s)", substring(formulas[-1], 2))
  all_terms <- paste(c(formulas[[1]], later), collapse = " + ")
  covariates <- all.vars(str2lang(all_terms))
  groups <- setdiff(covariates, joined("terms"))
  specials <- unlist(lapply(found, function(part) names(Filter(length, part$specials))))
  list(
    formulas = formulas, terms = all_terms, covariates = covariates, groups = groups,
    clusters = setdiff(groups, joined("strata")), features = sprintf("%s()", unique(specials))
  )
}

# As text in x and t. A function of one expression is read, so that its steps in time are known.
coded_time_function <- function(tt, has_term, book) {
  if (has_term != !is.null(tt)) {
    refuse("A term in tt() and the argument tt go together: tt = function(x, t, ...) x * log(t).")
  }
  if (is.null(tt)) {
    return(NULL)
  }
  if (is.character(tt)) tt <- eval(str2lang(paste("function(x, t)", tt[1])), baseenv())
  if (!is.function(tt) || length(formals(tt)) < 2) refuse("tt must be one function of x and t.")
  body <- body(tt)
  if (is_call_to(body, "{") && length(body) == 2) body <- body[[2]]
  meanings <- stats::setNames(lapply(c("x", "t"), as.name), names(formals(tt))[1:2])
  if (!all(all.names(body) %in% c(known_functions, names(meanings)))) {
    return(as_text(bound_call(tt, c("x", "t"), quote(tt), book)))
  }
  as_text(do.call(substitute, list(body, meanings)))
}

# A cluster whose rows follow each other in time is a patient too.
with_patients <- function(model, book) {
  outcome <- model$outcome
  is_split <- !is.null(outcome$start)
  successive <- function(symbol) {
    labels <- group_numbers(coded_columns(symbol, book), nrow(outcome))
    rows <- order(labels, if (is_split) outcome$start else outcome$time)
    places <- which(diff(labels[rows]) == 0)
    list(before = rows[places], after = rows[places + 1])
  }
  overlaps <- function(symbol) {
    pairs <- successive(symbol)
    early <- outcome$start[pairs$after] < outcome$time[pairs$before] * (1 - 1e-8)
    seq_len(nrow(outcome)) %in% pairs$after[which(early)]
  }
  model$patient <- model[["id"]]
  if (!is.null(model$patient)) {
    refuse_copies(coded_columns(model$patient, book), outcome)
    refuse_rows(
      overlaps(model$patient), "A patient's intervals overlap",
      "Correct the times. If the rows are different people or organs, use cluster() and no id."
    )
    for (role in c("covariates", "groups", "clusters")) {
      model[[role]] <- c(model[[role]], setdiff(model$patient, all.vars(str2lang(model$terms))))
    }
  } else if (is_split) {
    model$patient <- Find(function(symbol) !any(overlaps(symbol)), model$clusters)
  }
  if (is.null(model$patient)) {
    note_unnamed_patients(outcome)
  } else if (is_split || !is.null(outcome$cause)) {
    pairs <- successive(model$patient)
    if (any(model$competing[pairs$before] > 0)) model$competing <- NULL # as it ended nothing
    refuse_rows(
      seq_len(nrow(outcome)) %in% pairs$after[which(outcome$cause[pairs$before] > 0)],
      "A patient is followed after her first event",
      "Competing risks end at that event, so keep each patient's rows up to it."
    )
  }
  model
}

# As where each row lists a treatment. Two eyes may be censored together, so the events tell.
refuse_copies <- function(patients, outcome) {
  is_event <- (if (is.null(outcome$cause)) outcome$event else outcome$cause) > 0
  repeated_events <- function(rows) {
    groups <- group_numbers(rows, nrow(rows))
    is_event & groups %in% groups[duplicated(groups)]
  }
  is_copy <- repeated_events(cbind(patients, outcome[names(outcome) != "weight"]))
  refuse_rows(
    is_copy & sum(is_copy) >= 0.9 * sum(repeated_events(patients)), "A patient's event is repeated",
    "Keep one row for each patient, or give each row its own start and stop."
  )
}

note_unnamed_patients <- function(outcome) {
  late <- outcome$start[outcome$start > min(outcome$start, Inf)]
  is_joined <- outcome$start[-1] == outcome$time[-nrow(outcome)]
  is_chance <- length(unique(late)) <= 20 || mean(late %in% outcome$time) < 0.98
  if (sum(is_joined) > max(length(late) / 2, 2) || !is_chance) {
    note(
      "Many rows start where another stops, as when follow-up is split, and each was taken as ",
      "another patient. Name the column of patients as id.",
      kind = "incompatible"
    )
  }
}

# Refuses a column that no model can use. Those in `groups` may have any number of levels.
check_columns <- function(data, groups) {
  for (name in names(data)) {
    seen <- data[[name]][!is.na(data[[name]])]
    count <- length(unique(seen))
    if (count == 0) refuse("Column '", name, "' has no observed value. Leave it out.")
    if (count == 1) refuse("Column '", name, "' is constant in the rows used. Leave it out.")
    is_varied <- is.factor(seen) && (count > 100 || (count > 10 && 2 * count > length(seen)))
    if (is_varied && !name %in% groups) {
      refuse(
        "Column '", name, "' has ", count, " different labels, like an identifier or free text. ",
        "Leave it out, group its values, or convert it to numbers."
      )
    }
  }
}

check_terms <- function(terms, data) {
  fault <- undefined_term(terms, data, max_levels = 100)
  refuse_rows(
    fault$rows, paste(fault$term, "is infinite or undefined"),
    "Correct those values, or use a transform that can take them."
  )
}
