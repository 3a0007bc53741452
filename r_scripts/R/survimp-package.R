#' survimp: multiple imputation of covariates in survival data
#'
#' Name the analysis model, and [impute_survival()] imputes its missing covariates in a way that
#' respects all of it. Pool with mice's `with()` and `pool()`, or with [pool_model()]. [misfit()]
#' estimates the bias that the imputation may have caused, and [cure_model()] fits a mixture cure
#' model.
#'
#' This package is the R half of the Python package pyrsurvimp. The two give the same numbers for
#' the same data, model and seed.
#'
#' @keywords internal
"_PACKAGE"
