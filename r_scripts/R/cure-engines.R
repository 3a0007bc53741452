# The cure-model packages. Each is handed finished numeric columns, and ranks in place of times,
# so that its own reading of formulas, holes, ties and time zero plays no part.

# `builtin` is our fit to the same problem. Gives the estimate, any covariance, and convergence.
run_cure_engine <- function(engine, problem, builtin, precise = TRUE) {
  if (engine != "builtin") refuse_beyond_engine(engine, problem$sets)
  switch(engine,
    builtin = builtin,
    smcure = run_smcure(package_input(problem), builtin, precise),
    curephEM = run_cureph(package_input(problem)),
    refuse("There is no cure-model engine named ", engine, ".")
  )
}

refuse_beyond_engine <- function(engine, sets) {
  beyond <- c(
    "strata()" = max(sets$stratum) > 1, "weights or cluster()" = !is.null(sets$unit),
    "delayed entry" = engine == "smcure" && !is.null(sets$entry)
  )
  if (any(beyond)) {
    refuse(engine, " can't take ", names(which(beyond))[1], ". Use the engine builtin.")
  }
}

package_input <- function(problem) {
  incidence <- sprintf("a%d", seq_len(ncol(problem$x) - 1))
  latency <- sprintf("b%d", seq_len(ncol(problem$z)))
  frame <- data.frame(problem$sets$rank, problem$sets$event + 0, problem$x[, -1], problem$z)
  names(frame) <- c("time", "event", incidence, latency)
  # Between two ranks, where it ties with no event.
  if (!is.null(problem$sets$entry)) frame$start <- problem$sets$entry$rank + 0.5
  list(frame = frame, incidence = incidence, latency = latency)
}

run_smcure <- function(input, builtin, precise) {
  loadNamespace("smcure")
  if (length(input$incidence) == 0 || length(input$latency) == 0) {
    refuse("smcure needs a covariate in each part of the model. Use the engine builtin.")
  }
  if (!"package:survival" %in% search()) { # smcure calls Surv() without importing it
    attachNamespace("survival", include.only = "Surv")
    on.exit(detach("package:survival"))
  }
  # Its default tolerance stops about 1e-3 short, which is near enough for a resample only.
  fit <- smcure::smcure(
    stats::reformulate(input$latency, quote(survival::Surv(time, event))),
    cureform = stats::reformulate(input$incidence), data = input$frame,
    model = "ph", Var = FALSE, emmax = 1000, eps = if (precise) 1e-20 else 1e-8
  )
  estimate <- unname(c(fit$b, fit$beta))
  # smcure does not say whether it converged, but it maximises the likelihood that we do.
  distance <- abs(estimate - builtin$estimate) / sqrt(diag(builtin$covariance))
  list(estimate = estimate, converged = isTRUE(all(distance < 0.05)))
}

run_cureph <- function(input) {
  check_cureph_times(input$frame$time, input$frame$event == 1)
  # cureph() looks for model.frame() and Surv.cure() where it is called from.
  caller <- list2env(list(frame = input$frame), parent = loadNamespace("curephEM"))
  caller$model.frame <- stats::model.frame
  response <- quote(Surv.cure(time, event))
  if (!is.null(input$frame$start)) { # with which it must be told who is cured
    end <- max(input$frame$time[input$frame$event == 1]) + 0.75
    caller$frame <- input$frame[input$frame$start < end, ]
    response <- bquote(Surv.cure(start, time, event, end = .(end)))
  }
  fitting <- call(
    "cureph", stats::reformulate(c("1", input$incidence), response, env = caller),
    formula2 = stats::reformulate(c("1", input$latency), env = caller), data = quote(frame)
  )
  converged <- FALSE
  fit <- withCallingHandlers(eval(fitting, caller), message = function(message) {
    if (grepl("^Converge at step", conditionMessage(message))) {
      converged <<- TRUE
      invokeRestart("muffleMessage")
    }
  })
  estimate <- unlist(fit$coefficients, use.names = FALSE)
  list(estimate = estimate, covariance = unname(as.matrix(fit$var)), converged = converged)
}

check_cureph_times <- function(rank, event) {
  if (!any(rank[!event] <= max(rank[event]))) {
    refuse("curephEM needs someone censored before the last event. Use the engine builtin.")
  }
  deaths <- tabulate(rank[event], max(rank))
  at_risk <- rev(cumsum(rev(tabulate(rank))))
  # The share of those at risk who fail together with a typical event.
  if (sum(deaths * (deaths - 1) / pmax(at_risk, 1)) > 0.02 * sum(deaths)) {
    note(
      "Many events are tied. curephEM takes ties by Efron's rule and the other engines by ",
      "Breslow's, so their coefficients differ."
    )
  }
}
