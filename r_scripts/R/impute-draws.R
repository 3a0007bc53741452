# From completed working columns to what an impute_*() function returns.

final_draws <- function(design, current) {
  completed <- design$data
  for (target in design$targets) {
    values <- current[[target$name]][target$missing]
    if (anyNA(values)) stop("no value could be drawn for some holes in ", target$name)
    if (!is.null(target$limits)) {
      tally(
        sum(values < target$limits[1] | values > target$limits[2]),
        "Draws of ", target$name, " outside its observed range were moved to the nearest end of ",
        "it, so that the formula can take them."
      )
    }
    completed[[target$name]][target$missing] <- target$restore(values)
  }
  completed <- repair_undefined_rows(design, completed)
  draws <- lapply(design$targets, function(target) completed[[target$name]][target$missing])
  with_trace(draws, attr(current, "trace"))
}

# A term of several columns, such as log(a - b), can be undefined for values that are each fine.
repair_undefined_rows <- function(design, completed) {
  calls <- design$joint_calls
  if (length(calls) == 0) {
    return(completed)
  }
  is_faulty <- function(rows) has_undefined_term(calls, rows, design$formula)
  faulty <- which(is_faulty(completed))
  terms <- toString(vapply(calls, deparse1, character(1)))
  for (row in faulty) {
    holes <- Filter(function(name) is.na(design$data[row, name]), columns_in(calls))
    donors <- stats::na.omit(design$data[holes])
    candidates <- completed[rep(row, nrow(donors)), , drop = FALSE]
    candidates[holes] <- donors
    distance <- Reduce(`+`, lapply(holes, function(name) {
      abs(as.numeric(donors[[name]]) - as.numeric(completed[row, name]))
    }))
    valid <- which(!is_faulty(candidates))
    if (length(valid) == 0) refuse_undefined(calls)
    completed[row, holes] <- donors[valid[which.min(distance[valid])], ]
  }
  tally(
    length(faulty),
    "Draws that left ", terms, " undefined were replaced by the nearest observed value that works."
  )
  completed
}

has_undefined_term <- function(calls, rows, formula) {
  Reduce(`|`, lapply(lapply(calls, evaluate_term, rows, environment(formula)), is_undefined))
}

refuse_undefined <- function(calls) {
  refuse(
    "No observed value of ", toString(columns_in(calls)), " makes ",
    toString(vapply(calls, deparse1, character(1))), " defined in every row. ",
    "Check those rows, or use a transform that is defined everywhere."
  )
}
