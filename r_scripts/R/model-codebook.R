# An R user's data and expressions, under generated names as Python sends its own.
#
# Column 3 is x3_, so the rest of the package meets no awkward name. A call to a function that it
# does not know becomes a column, or else a function such as f1_() of the columns that it reads.

known_functions <- c(
  "I", "log", "log2", "log10", "log1p", "sqrt", "exp", "abs", "ifelse", "pmin", "pmax", "c",
  "factor", "as.factor", "as.numeric", "relevel", "cut", "scale", "poly", "ns", "bs", "rcs",
  "pspline", "strata", "cluster", "frailty", "offset", "tt",
  "(", "+", "-", "*", "/", "^", ":", "&", "|", "!", "==", "!=", "<", "<=", ">", ">=", "%in%"
)
term_operators <- c("(", "+", "-", "*", "/", "^", ":", "%in%", "|", "||")
# These treat text as they treat a factor.
label_functions <- c(
  "(", "==", "!=", "%in%", "factor", "as.factor", "relevel", "strata", "cluster", "frailty"
)

# The value of `work(book)`. All that it says reaches the user once, in her own names, and her
# options and random numbers stay as they were.
with_codebook <- function(data, work) {
  if (!is.data.frame(data) || nrow(data) == 0) refuse("data must be a data frame with some rows.")
  book <- list2env(list(data = plain_frame(data), width = ncol(data), notes = list()))
  # Values that were remembered for other data may rest on another f1_().
  outer <- list(codebook = memory$codebook, entries = NULL)
  list2env(list(codebook = book, entries = NULL), memory)
  restore_session <- isolate_session()
  keep <- function(condition, restart) {
    text <- decoded(trimws(conditionMessage(condition)), book)
    book$notes[[text]] <- user_condition(text, condition)
    tryInvokeRestart(restart)
  }
  value <- tryCatch(
    withCallingHandlers(
      work(book),
      packageStartupMessage = function(banner) tryInvokeRestart("muffleMessage"),
      # A note of a long wait can't be held until the end.
      message = function(said) if (!identical(said$kind, "long")) keep(said, "muffleMessage"),
      warning = function(warning) keep(warning, "muffleWarning")
    ),
    error = function(error) refuse(decoded(conditionMessage(error), book)),
    finally = {
      restore_session()
      list2env(outer, memory)
    }
  )
  for (said in book$notes) if (inherits(said, "warning")) warning(said) else message(said)
  value
}

# With NA for the codes that SPSS declares to be missing, which haven can keep.
plain_frame <- function(data) {
  data <- as.data.frame(data)
  for (place in which(vapply(data, inherits, logical(1), "haven_labelled_spss"))) {
    values <- unclass(data[[place]])
    range <- c(attr(values, "na_range"), NA, NA)
    is_in_range <- (values >= range[1] & values <= range[2]) %in% TRUE
    values[is_in_range | values %in% attr(values, "na_values")] <- NA
    data[[place]] <- structure(values, class = class(data[[place]]))
  }
  data
}

# What puts the estimates in doubt is a warning, and any other note a message.
user_condition <- function(text, condition) {
  doubts <- c(
    "dropped", "not_converged", "infinite", "unmixed", "misfit", "incompatible", "single", "setup"
  )
  kind <- c(condition$kind, "")[1]
  is_warning <- inherits(condition, "warning") || kind %in% doubts
  structure(
    list(message = paste0(text, if (!is_warning) "\n"), call = NULL, kind = kind),
    class = c("survimp_note", if (is_warning) "warning" else "message", "condition")
  )
}

as_text <- function(node) deparse1(node, control = c("keepNA", "niceNames", "digits17"))

replace_matches <- function(text, pattern, meaning) {
  found <- gregexpr(pattern, text, perl = TRUE)
  regmatches(text, found) <- lapply(regmatches(text, found), function(matches) {
    vapply(matches, meaning, "")
  })
  text
}

decoded <- function(text, book) {
  # One that follows a letter or another name is part of a level's label.
  generated <- "'x\\d+_'|(?<![[:alnum:]_])(x0_l\\d+_|x\\d+_|f\\d+_\\([^()]*\\))"
  replace_matches(text, generated, function(match) {
    number <- as.integer(sub("^'?(x0_l|x|f)([0-9]+)_.*", "\\2", match))
    name <- names(book$data)[number]
    meaning <- switch(substr(match, 1, 2),
      x0 = rownames(book$data)[number],
      "'x" = paste0("'", name, "'"),
      if (startsWith(match, "f")) {
        book$calls[number]
      } else if (number > book$width) {
        name # which is the call that computed it
      } else {
        deparse1(as.name(name), backtick = TRUE)
      }
    )
    if (length(meaning) == 0 || is.na(meaning)) match else meaning
  })
}

symbol_of <- function(name, book) {
  places <- which(names(book$data) == name)
  if (length(places) == 0) refuse("The data have no column named '", name, "'.")
  if (length(places) > 1) refuse("The data have more than one column named '", name, "'.")
  if (inherits(book$data[[places]], "integer64")) {
    refuse("Column '", name, "' is integer64. Convert it with as.numeric(), or as.character().")
  }
  sprintf("x%d_", places)
}

symbols_of <- function(names, book) unname(vapply(as.character(names), symbol_of, "", book))

place_of <- function(symbol) as.integer(gsub("[^0-9]", "", symbol))

computed_column <- function(name, values, book) {
  if (!name %in% names(book$data)) book$data[[name]] <- values
  symbol_of(name, book)
}

coded_columns <- function(symbols, book) {
  columns <- Map(coded_column, book$data[place_of(symbols)], symbols)
  list2DF(stats::setNames(columns, symbols), nrow(book$data))
}

coded_column <- function(values, symbol) {
  if (!is.atomic(values) || NCOL(values) != 1 || is.complex(values)) {
    refuse("Column '", symbol, "' must hold one number, category or text for each row.")
  }
  if (is.character(values)) {
    refuse_rows(
      !nzchar(trimws(values)), paste0("Column '", symbol, "' has blank text"),
      'Set it to NA, as read.csv(na.strings = c("NA", "")) does, or give that level a name.'
    )
    values <- enc2utf8(as.vector(unclass(values)))
    return(factor(values, sort(unique(values), method = "radix"))) # whatever the locale
  }
  if (anyNA(levels(values))) {
    refuse("Column '", symbol, "' has NA as a level. To impute those cells, apply factor() to it.")
  }
  if (is.factor(values)) {
    return(factor(as.vector(values), levels(values), ordered = is.ordered(values)))
  }
  refuse_rows(
    is.infinite(unclass(values)), paste0("Column '", symbol, "' has an infinite value"),
    "Correct it, or set it to NA."
  )
  values <- as.vector(unclass(values), if (is.logical(values)) "logical" else "double")
  replace(values, is.na(values), NA) # which NaN is not
}

# Coded `values` in the type of the user's `column`. Integers stay so if every value is whole.
like_column <- function(values, column) {
  if (is.factor(column)) {
    return(factor(as.vector(values), levels(column), ordered = is.ordered(column)))
  }
  if (is.character(column)) {
    return(as.vector(values))
  }
  if (is.logical(column) && all(values %in% c(0, 1, NA))) {
    return(as.logical(values))
  }
  if (is.integer(column) && all(values %% 1 == 0, na.rm = TRUE)) values <- as.integer(values)
  `attributes<-`(values, attributes(column[0])[setdiff(names(attributes(column[0])), "names")])
}

# The right side of a formula. A dot stands for the columns in `others`.
coded_terms <- function(node, book, env, others = character()) {
  if (identical(node, quote(.))) {
    if (length(others) == 0) refuse("The dot in the formula stands for no column.")
    return(str2lang(paste0("(", paste(symbols_of(others, book), collapse = " + "), ")")))
  }
  if (is_call_to(node, term_operators)) {
    return(as.call(c(node[[1]], lapply(as.list(node)[-1], coded_terms, book, env, others))))
  }
  if (is.language(node) && length(columns_read(node, book)) == 0) {
    symbols_of(all.vars(node), book)
    refuse("The term ", deparse1(node), " must use a column of the data.")
  }
  coded_value(node, book, env)
}

columns_read <- function(node, book) {
  if (is_call_to(node, c("$", "@"))) {
    return(columns_read(node[[2]], book))
  }
  if (is_call_to(node, "function")) {
    return(setdiff(columns_read(node[[3]], book), names(node[[2]])))
  }
  if (is.call(node)) {
    return(unique(unlist(lapply(as.list(node)[-1], columns_read, book))))
  }
  if (is.name(node)) intersect(as.character(node), names(book$data))
}

# An expression that is computed in each row. Where it has a caller's function of complete columns,
# that `may_be_column`.
coded_value <- function(node, book, env, may_be_column = TRUE) {
  if (!is.language(node)) {
    return(coded_constant(node, node, book))
  }
  columns <- columns_read(node, book)
  if (length(columns) == 0) {
    return(coded_constant(outside_value(node, book, env), node, book))
  }
  if (is.name(node)) {
    return(as.name(symbol_of(columns, book)))
  }
  known <- as_known_call(node, book, env)
  if (is.null(known)) {
    return(coded_foreign_call(node, columns, book, env, may_be_column))
  }
  as.call(c(known[[1]], lapply(as.list(known)[-1], coded_value, book, env, may_be_column)))
}

# Of an expression that reads no column, such as a spline's knots.
outside_value <- function(node, book, env) {
  value <- evaluate_in_data(node, book$data[0], env)
  if (is.function(value) && is.name(node)) symbol_of(as.character(node), book)
  if (NROW(value) == nrow(book$data) && NROW(value) > 20) {
    refuse(deparse1(node), " has a value for each row, but is not in the data. Make it a column.")
  }
  value
}

# A name that is neither a column nor the caller's is taken to be a column that is absent.
evaluate_in_data <- function(node, data, env) {
  tryCatch(eval(node, data, env), error = function(error) {
    others <- if (!any(c("$", "::", "function") %in% all.names(node))) all.vars(node)
    absent <- absent_variables(setdiff(others, names(data)), env)
    if (length(absent) > 0) refuse("The data have no column named '", absent[1], "'.")
    refuse(deparse1(node), " can't be computed: ", conditionMessage(error))
  })
}

absent_variables <- function(names, env) {
  Filter(function(name) !exists(name, env) || is.function(get(name, env)), names)
}

# Plain values stand in the text, and others behind a function.
coded_constant <- function(value, node, book) {
  is_plain <- is.vector(value) && is.atomic(value) && is.null(names(value)) && length(value) <= 200
  if (is_plain && !any(grepl("[^ -~]|[xf][0-9]+_", value, useBytes = TRUE))) {
    return(if (is.language(node) && length(all.vars(node)) == 0) plain_node(node, value) else value)
  }
  bound_call(function() value, character(), node, book)
}

# As it was typed, if the formulas' own functions compute it.
plain_node <- function(node, value) {
  if (all(all.names(node) %in% known_functions)) node else value
}

bound_call <- function(compute, symbols, node, book) {
  book$calls <- c(book$calls, deparse1(node))
  name <- sprintf("f%d_", length(book$calls))
  book$functions[name] <- list(compute)
  as.call(lapply(c(name, symbols), as.name))
}

function_called <- function(node, env) {
  head <- node[[1]]
  if (is_call_to(head, c("::", ":::"))) {
    is_usual <- as.character(head[[2]]) %in% c("base", "stats", "splines", "survival", "rms")
    return(if (is_usual) as.character(head[[3]]) else "")
  }
  found <- if (is.name(head)) get0(as.character(head), env, mode = "function")
  if (is.name(head) && !is_callers_code(found)) as.character(head) else ""
}

# The call as the package's formulas take it, or NULL if they would give it another meaning.
as_known_call <- function(node, book, env) {
  name <- sub("^frailty[.].*", "frailty", function_called(node, env))
  if (name == "frailty" && (length(node) > 2 || !endsWith(deparse1(node[[1]]), "frailty"))) {
    note(deparse1(node), " was taken as a gamma frailty whose variance is estimated.")
    node <- node[1:2]
  }
  if (name == "strata") node[c("na.group", "shortlabel", "sep")] <- NULL
  direct <- book$data[unlist(lapply(Filter(is.name, as.list(node)[-1]), columns_read, book))]
  keeps_meaning <- all(vapply(direct, is_coded_for, logical(1), name))
  has_levels <- name == "factor" && length(node) > 2
  if (name %in% known_functions && keeps_meaning && !has_levels) `[[<-`(node, 1, as.name(name))
}

# Whether the function of this `name` takes the coded column as it takes the user's.
is_coded_for <- function(column, name) {
  is_plain <- is.numeric(column) || is.logical(column) || is.factor(column)
  is_plain || (is.character(column) && name %in% label_functions)
}

# The sampler computes a term for a few rows at a time, so it must rest on each row's values alone.
coded_foreign_call <- function(node, columns, book, env, may_be_column) {
  seen <- book$data[stats::complete.cases(book$data[columns]), columns, drop = FALSE]
  if (nrow(seen) == 0) refuse("No row has an observed value of ", listing(columns), ".")
  value <- evaluate_in_data(node, seen, env)
  if (inherits(value, "coxph.penalty")) {
    refuse(
      "The penalty of ", deparse1(node), " can't be kept. Impute for the model without it, and ",
      "fit the penalised one by with() and coxph()."
    )
  }
  if (NROW(value) != nrow(seen)) { # such as a median, which the observed values fix
    return(coded_constant(value, node, book))
  }
  if (may_be_column && nrow(seen) == nrow(book$data) && NCOL(value) == 1) {
    return(as.name(computed_column(deparse1(node), value, book)))
  }
  fixed <- stats::makepredictcall(value, node)
  compute <- function(...) {
    rows <- list2DF(stats::setNames(Map(like_column, list(...), seen), columns))
    is_whole <- stats::complete.cases(rows)
    value <- eval(fixed, rows[is_whole, , drop = FALSE], env)
    places <- replace(cumsum(is_whole), !is_whole, NA)
    if (is.matrix(value)) unclass(value)[places, , drop = FALSE] else unname(value)[places]
  }
  if (!is_row_by_row(fixed, value, seen, env)) {
    refuse(
      deparse1(node), " gives a row a value that depends on the other rows, so it would change ",
      "with what is imputed. Give it fixed numbers in place of any mean or quantile, and a factor ",
      "its levels."
    )
  }
  bound_call(compute, symbols_of(columns, book), node, book)
}

# Whether the rows with each column's lowest values, and its highest, get their `value` alone too.
is_row_by_row <- function(node, value, seen, env) {
  of_rows <- function(values, rows) as.vector(as.matrix(values)[rows, ])
  is_alike <- function(rows) {
    alone <- tryCatch(eval(node, seen[rows, , drop = FALSE], env), error = function(error) NULL)
    !is.null(alone) && isTRUE(all.equal(of_rows(alone, TRUE), of_rows(value, rows)))
  }
  sorted <- lapply(seen, order)
  ends <- lapply(c(sorted, lapply(sorted, rev)), utils::head, max(nrow(seen) %/% 3, 1))
  all(vapply(ends, is_alike, logical(1)))
}

# A one-sided formula, from that or from its text.
right_side <- function(given, option, env) {
  if (is.character(given) && length(given) == 1) {
    given <- tryCatch(str2lang(sub("^\\s*~", "", given)), error = function(error) NULL)
  }
  if (!inherits(given, "formula") && (is.language(given) || identical(given, 1))) {
    given <- stats::as.formula(if (is_call_to(given, "~")) given else call("~", given), env)
  }
  if (!inherits(given, "formula") || length(given) != 2) {
    refuse(option, " takes a one-sided formula, such as ~ a + b.")
  }
  given
}

one_of <- function(value, choices, option) {
  if (length(value) != 1 || !value %in% choices) {
    refuse(option, " must be one of: ", listing(dQuote(choices, FALSE), 13), ".")
  }
  value
}

whole_number <- function(value, option, lowest, highest = 1e6) {
  is_number <- is.numeric(value) && length(value) == 1 && !is.na(value)
  if (!is_number || value %% 1 != 0 || value < lowest || value > highest) {
    refuse(option, " must be a whole number from ", lowest, " to ", format(highest), ".")
  }
  value
}
