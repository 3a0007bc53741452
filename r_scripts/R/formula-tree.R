# A formula's text as nested lists, for Python to check. Nothing is evaluated.

formula_tree <- function(text, max_depth) {
  parsed <- tryCatch(parse(text = text, keep.source = FALSE), error = function(error) {
    reason <- strsplit(conditionMessage(error), "\n")[[1]][1]
    refuse(
      sub("^<text>:[0-9:]+ ", "", reason), ". Check its brackets, and put a name that has spaces ",
      "or symbols in backticks: `PSA (ng/ml)`."
    )
  })
  if (length(parsed) != 1) refuse("it must be one expression.")
  expression_tree(parsed[[1]], max_depth)
}

expression_tree <- function(node, depth_left) {
  if (depth_left == 0) refuse("it is nested too deeply.")
  if (is.name(node)) {
    if (!nzchar(node)) refuse("it has an empty argument.")
    return(list(name = as.character(node)))
  }
  if (!is.call(node)) {
    return(list(constant = plain_constant(node)))
  }
  if (!is.name(node[[1]])) {
    refuse("call a function by its bare name, not as ", deparse1(node[[1]]), ".")
  }
  if (identical(node[[1]], quote(`function`))) refuse("leave out function(), and write its body.")
  arguments <- call_arguments(node)
  list(
    call = as.character(node[[1]]),
    arguments = lapply(unname(arguments), expression_tree, depth_left - 1),
    keywords = if (is.null(names(arguments))) character(length(arguments)) else names(arguments)
  )
}

plain_constant <- function(node) {
  is_plain <- is.character(node) || is.logical(node) || is.numeric(node)
  if (!is_plain || is.na(node)) refuse(deparse1(node), " has no meaning here.")
  node
}

# a + b + c is one call with three arguments, so that a long formula is not a deep tree.
call_arguments <- function(node) {
  is_sum <- function(part) is.call(part) && length(part) == 3 && identical(part[[1]], quote(`+`))
  later <- list()
  while (is_sum(node) && is_sum(node[[2]])) {
    later <- c(as.list(node)[3], later)
    node <- node[[2]]
  }
  c(as.list(node)[-1], later)
}
