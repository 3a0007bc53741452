# What an R user declares of her columns: bounds, rules and detection limits.

by_column <- function(given, option, example) {
  is_named <- !is.null(names(given)) && all(nzchar(names(given))) && !anyDuplicated(names(given))
  if (length(given) > 0 && !(is_named && (is.list(given) || is.character(given)))) {
    refuse(option, " must be a list by column, such as ", example, ".")
  }
  as.list(given)
}

under_symbols <- function(values, book) stats::setNames(values, symbols_of(names(values), book))

# The rules as text under generated names. The cells that they settle are filled in the book.
settled_rules <- function(derived, applies, limits, book, env) {
  derived <- by_column(derived, "derived", "list(bmi = ~ weight / height^2)")
  applies <- by_column(applies, "applies", "list(packs = ~ smoker == 1)")
  if (length(both <- intersect(names(derived), names(applies))) > 0) {
    refuse(listing(both), " can't be both in derived and in applies. Derive it with ifelse().")
  }
  for (name in setdiff(names(derived), names(book$data))) book$data[[name]] <- NA_real_
  book$width <- ncol(book$data)
  rules <- Map(function(given, option) {
    under_symbols(lapply(given, function(rule) {
      rule <- right_side(rule, option, env)
      symbols_of(all.vars(rule)[length(columns_read(rule, book)) == 0], book)
      as_text(coded_value(rule[[2]], book, environment(rule), may_be_column = FALSE))
    }), book)
  }, list(derived = derived, applies = applies), c("derived", "applies"))
  texts <- c(rules$applies, rules$derived)
  if (length(texts) == 0) {
    return(rules)
  }
  data <- coded_columns(union(names(texts), unlist(lapply(texts, rule_parts))), book)
  ends <- detection_limits(limits, book)
  is_beyond <- Map(function(low, high) is.finite(low) | is.finite(high), ends$lower, ends$upper)
  changed <- settle_rules(data, rules$derived, rules$applies, is_beyond)
  for (symbol in names(changed)) {
    values <- changed[[symbol]]
    if (is.factor(data[[symbol]])) values <- levels(data[[symbol]])[values]
    book$data[[place_of(symbol)]] <- like_column(values, book$data[[place_of(symbol)]])
  }
  has_holes <- function(symbols) anyNA(book$data[place_of(symbols)])
  lapply(rules, function(texts) {
    texts[vapply(names(texts), function(x) has_holes(c(x, rule_parts(texts[[x]]))), logical(1))]
  })
}

# These columns, and all that their rules need to impute them.
with_rule_parts <- function(columns, rules) {
  texts <- c(rules$derived, rules$applies)
  place <- 0
  while ((place <- place + 1) <= length(columns)) {
    text <- texts[[columns[place]]]
    if (!is.null(text)) columns <- union(columns, rule_parts(text))
  }
  if (length(idle <- setdiff(names(texts), columns)) > 0) {
    note(
      "The model does not use ", listing(idle), ", so the rule filled only the cells that need no ",
      "imputing. To impute the others too, name the column as auxiliary."
    )
  }
  columns
}

checked_bounds <- function(bounds, data, book) {
  bounds <- under_symbols(by_column(bounds, "bounds", "list(albumin = c(0, Inf))"), book)
  Map(function(name, ends) {
    ends <- if (length(ends) == 2 && is.numeric(ends)) ifelse(is.na(ends), c(-Inf, Inf), ends)
    if (is.null(ends) || ends[1] >= ends[2]) {
      refuse("The bounds of '", name, "' must be a lower and a higher number, as in c(0, Inf).")
    }
    values <- coded_columns(name, book)[[1]]
    if (!is.numeric(values)) refuse("bounds names '", name, "', which is not a column of numbers.")
    slack <- 1e-6 * abs(values)
    refuse_rows(
      values + slack < ends[1] | values - slack > ends[2],
      paste0("Column '", name, "' lies outside its bounds"), "Correct one or the other."
    )
    as.double(ends)
  }, names(bounds), bounds)[intersect(names(bounds), names(data))]
}

# For each column with limits, the `lower` and the `upper` one of every cell.
detection_limits <- function(limits, book) {
  limits <- under_symbols(by_column(limits, "limits", 'list(crp = c("crp_from", "crp_to"))'), book)
  cells <- Map(function(name, ends) {
    ends <- if (is.character(ends) && length(ends) == 2) coded_limits(ends, book)
    if (is.null(ends)) refuse("The limits of '", name, "' must name two columns of numbers.")
    is_hole <- is.na(coded_columns(name, book)[[1]])
    ends <- Map(function(end, none) ifelse(is_hole & !is.na(end), end, none), ends, c(-Inf, Inf))
    refuse_rows(ends[[1]] >= ends[[2]], "The lower limit is not below the upper", "Correct them.")
    ends
  }, names(limits), limits)
  list(lower = lapply(cells, `[[`, 1), upper = lapply(cells, `[[`, 2))
}

coded_limits <- function(names, book) {
  ends <- book$data[place_of(symbols_of(names, book))]
  if (all(vapply(ends, function(end) is.numeric(end) || all(is.na(end)), logical(1)))) as.list(ends)
}
