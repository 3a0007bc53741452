# Events that an analysis treats as censoring, although the covariates may bring them on. Imputing
# without them is biased even for the cause that is analysed (Bartlett and Taylor 2016).

# The `family`'s likelihood times a Cox likelihood for each cause. `outcome$competing` numbers
# those causes, and is 0 elsewhere.
with_competing_causes <- function(family, outcome, strata) {
  causes <- sort(setdiff(outcome$competing, 0))
  if (length(causes) == 0) {
    return(family(outcome, strata))
  }
  joint_likelihood(c(list(family(outcome, strata)), lapply(causes, function(cause) {
    outcome$event <- as.numeric(outcome$competing == cause)
    cox_likelihood(outcome, strata)
  })))
}

# `outcome$cause` numbers all the causes.
cause_specific_likelihood <- function(outcome, strata) {
  joint_likelihood(lapply(setdiff(sort(unique(outcome$cause)), 0), function(cause) {
    cox_likelihood(of_cause(outcome, cause), strata)
  }))
}

joint_likelihood <- function(parts) {
  each_part <- function(parameters, predictors, work) {
    lapply(seq_along(parts), function(k) {
      work(parts[[k]], parameters$parts[[k]], predictors[parameters$owner == k])
    })
  }
  list(
    draw = function(x, ridge, stratum, previous) {
      drawn <- lapply(seq_along(parts), function(k) {
        parts[[k]]$draw(x, ridge, stratum, previous$parts[[k]])
      })
      own <- lapply(drawn, `[[`, "coefficients")
      hazards <- lapply(drawn, `[[`, "row_hazards")
      list(
        coefficients = do.call(c, own), owner = rep(seq_along(own), lengths(own)), parts = drawn,
        row_hazards = if (all(lengths(hazards) > 0)) do.call(c, hazards)
      )
    },
    score = function(parameters, predictors, rows, stratum) {
      Reduce(`+`, each_part(parameters, predictors, function(part, ...) {
        part$score(..., rows, stratum)
      }))
    },
    selection = if (!is.null(parts[[1]]$selection)) {
      function(parameters, predictors) {
        do.call(cbind, each_part(parameters, predictors, function(part, ...) part$selection(...)))
      }
    }
  )
}
