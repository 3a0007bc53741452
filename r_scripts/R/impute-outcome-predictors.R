# How the outcome enters an imputation model.

# The event indicator and the cumulative hazard (White and Royston 2009). With delayed entry,
# having survived to enter says something too, so the hazard up to then is a third predictor.
outcome_predictors <- function(design, hazard = NULL) {
  if (is.null(design$outcome$event)) {
    return(matrix(0, nrow(design$data), 0))
  }
  if (is.null(hazard)) hazard <- cumulative_hazard(design$outcome, stratum = design$stratum)
  predictors <- cbind(
    "the event indicator" = design$outcome$event,
    "the cumulative hazard" = hazard[, "exit"] - hazard[, "entry"],
    "the hazard before entry" = hazard[, "entry"]
  )
  predictors <- cbind(predictors, cause_predictors(design))
  kept <- independent_columns(cbind(design$covariates, predictors))
  standardise(predictors[, utils::tail(kept, ncol(predictors)), drop = FALSE])
}

# With competing risks, each later cause has its own indicator and hazard (Bonneville et al. 2022).
cause_predictors <- function(design) {
  do.call(cbind, lapply(setdiff(design$outcome$cause, 0:1), function(cause) {
    own <- of_cause(design$outcome, cause)
    hazard <- cumulative_hazard(own, stratum = design$stratum)
    columns <- cbind(own$event, hazard[, "exit"] - hazard[, "entry"])
    `colnames<-`(columns, paste(c("the indicator", "the hazard"), "of the cause numbered", cause))
  }))
}

# Each row's own cumulative hazard, given its complete covariates. A covariate's mean moves with
# the event indicator less this, so it leaves less bias than one hazard for all rows.
expected_events <- function(design) {
  risk <- complete_covariate_risk(design)
  risk * cumulative_hazard(design$outcome, risk, design$stratum)
}

# Relative risks from a Cox model of the complete covariates.
complete_covariate_risk <- function(design) {
  equal_risks <- rep(1, nrow(design$outcome))
  if (ncol(design$covariates) == 0) {
    return(equal_risks)
  }
  run <- function() {
    if (is.null(design$outcome$start)) {
      return(run_coxph_fit(design$covariates, design$outcome))
    }
    model <- with_response(read_formula(~covariates), merge_near_ties(design$outcome))
    survival::coxph(model, data = design["covariates"], timefix = FALSE)
  }
  tryCatch(
    exp(unname(run()$linear.predictors)),
    warning = function(warning) {
      note(
        "A Cox model of the complete columns did not converge, so the imputation models use ",
        "the Nelson-Aalen hazard in place of its hazard."
      )
      equal_risks
    }
  )
}
