# The linear mixed model as a family, for the scripts that Python exports. It has no sampler.

mixed_family <- function(reml = TRUE, df_complete = NULL) {
  list(
    title = "a mixed model", fit = fit_mixed, read = read_mixed_model, has_ratios = FALSE,
    arguments = function(model) list(formula = model$formulas[[1]], reml = reml),
    degrees_of_freedom = function(of_fit, m) if (is.null(df_complete)) of_fit else df_complete
  )
}

read_mixed_model <- function(formula, book) {
  formula <- call(
    "~", coded_value(formula[[2]], book, environment(formula)),
    coded_terms(formula[[3]], book, environment(formula))
  )
  summands <- function(node) {
    if (is_call_to(node, "+")) unlist(lapply(as.list(node)[-1], summands)) else list(node)
  }
  terms <- summands(formula[[3]])
  is_random <- vapply(terms, is_random_term, logical(1))
  bars <- lapply(terms[is_random], `[[`, 2)
  fixed <- paste(c(vapply(terms[!is_random], as_text, ""), "1"[all(is_random)]), collapse = " + ")
  effects <- c(fixed, vapply(bars, function(bar) as_text(bar[[2]]), ""))
  modelled <- paste("~", as_text(formula[[2]]), paste0("+ (", effects, ")", collapse = " "))
  clusters <- setdiff(columns_in(bars), all.vars(str2lang(modelled)))
  random <- vapply(terms[is_random], as_text, "")
  list(
    formulas = list(paste(as_text(formula[[2]]), "~", paste(c(fixed, random), collapse = " + "))),
    terms = paste(c(modelled, sprintf("cluster(%s)", clusters)), collapse = " + "),
    covariates = c(all.vars(str2lang(modelled)), clusters), groups = clusters, clusters = clusters
  )
}
