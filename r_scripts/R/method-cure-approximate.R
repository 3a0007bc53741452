# Step 4, approximately (section 3.3 and Appendix B): a regression of the target on the other
# covariates and on the outcome, drawn from by mice.

draw_approximately <- function(design, chain, target, matching) {
  x <- cbind(
    chain_predictors(chain$working, target$name, design$covariates),
    cure_outcome_predictors(design, chain, target)
  )
  observed <- !target$missing
  # G is the event indicator when nobody is censored before the plateau, among other aliases.
  kept <- which(independent_columns(x[observed, , drop = FALSE]))
  room <- max(sum(observed) - 3, 0)
  if (length(kept) > room) {
    note(target$name, " is observed in too few rows for all its predictors: some were left out.")
    kept <- kept[seq_len(room)]
  }
  check_mice_categories(list(target))
  values <- chain$working[[target$name]]
  if (length(kept) == 0) {
    return(fill_at_random(target)[target$holes])
  }
  x <- x[, kept, drop = FALSE]
  colnames(x) <- paste0("p", kept)
  if (!is.factor(values)) {
    c((if (matching) mice::mice.impute.pmm else mice::mice.impute.norm)(values, observed, x))
  } else if (nlevels(values) > 2) {
    mice::mice.impute.polyreg(values, observed, x, nnet.MaxNWts = most_nnet_weights)
  } else {
    mice::mice.impute.logreg(values, observed, x)
  }
}

# The incidence brings G; the latency brings the event indicator and G H(Y). Each is multiplied by
# whatever the target's effect varies with.
#
# H is the model's baseline hazard, as in the paper, for a category. For a number it is the
# Nelson-Aalen hazard of the uncured, or the chain could diverge: a late event draws a very low
# risk, which inflates the last jumps of the baseline hazard, which lowers the next draw.
cure_outcome_predictors <- function(design, chain, target) {
  uncured <- chain$uncured
  predictors <- NULL
  if (target$in_incidence) {
    modifiers <- effect_modifiers(design$incidence, chain, target)
    predictors <- cbind(modifiers, uncured, uncured * modifiers)
  }
  if (target$in_latency) {
    modifiers <- effect_modifiers(design$latency, chain, target)
    event <- design$sets$event
    hazard <- uncured * if (is.factor(target$values)) {
      chain$hazard / mean(chain$hazard)
    } else {
      hazard_at_exit(design$sets, breslow_jumps(design$sets, uncured))
    }
    predictors <- cbind(predictors, modifiers, event, event * modifiers, hazard, hazard * modifiers)
    if (is.factor(target$values)) {
      others <- !involves(design$latency$terms, target$name)
      predictors <- cbind(predictors, hazard * chain$z[, others, drop = FALSE])
    }
  }
  predictors
}

# How each row's interactions change with the target: in treatment * histology, the treatment.
effect_modifiers <- function(part, chain, target) {
  rows <- length(chain$uncured)
  if (!target$interacts) {
    return(matrix(0, rows, 0))
  }
  at <- function(value) {
    columns <- replace(chain$columns, target$name, list(target$to_data(rep(value, rows))))
    part$build(columns)[, involves(part$terms, target$name), drop = FALSE]
  }
  values <- if (is.factor(target$values)) seq_len(nlevels(target$values)) else 0:1
  first <- at(values[1])
  changes <- do.call(cbind, lapply(values[-1], function(value) at(value) - first))
  varies <- apply(changes, 2, function(change) diff(range(change)) > 1e-9)
  changes <- changes[, varies, drop = FALSE]
  standardise(changes[, independent_columns(changes), drop = FALSE])
}

involves <- function(terms, name) {
  vapply(terms, function(term) name %in% all.vars(term), logical(1))
}
