# Observed cells, drawn again as if they were holes, for the check in check-misfit.R. If the
# sampler's models are right, a new value and the observed one have the same distribution.

# The observed `units` of a target to draw again, and the number of holes that each `stands_for`.
# Where they far outnumber the holes, some are taken with a chance in proportion to their odds.
cells_to_redraw <- function(target, surveyed, survey) {
  places <- which(!is.na(surveyed$values) & surveyed$is_counted & target$odds > 0)
  odds <- target$odds[places]
  least <- if (length(places) > 500) min(0.5, sum(odds) / 500) else 0
  is_taken <- diff(floor(cumsum(c(0.5, pmin.int(odds / least, 1))))) > 0
  units <- target$unit[survey$rows[places[is_taken]]]
  list(units = units, stands_for = pmax.int(odds, least)[is_taken])
}

# For each target: the `rows` that were drawn again, what each `stands_for`, and the new `values`
# of each column that changes with it.
redraw_observed <- function(design, chain) {
  draw_parameters(design, chain)
  targets <- Filter(function(target) length(target$redrawn$units) > 0, design$targets)
  cells <- lapply(targets, function(target) {
    turns <- target$turns[!duplicated(vapply(target$turns, `[[`, "", "fit_name"))]
    parts <- lapply(turns, function(turn) {
      redraw_units(design, chain, replace(target, names(turn), turn))
    })
    joined <- function(of) unlist(lapply(parts, of))
    list(
      rows = joined(function(part) part$rows), stands_for = joined(function(part) part$stands_for),
      values = sapply(target$changes, function(name) {
        joined(function(part) as.numeric(part$columns[[name]]))
      }, simplify = FALSE)
    )
  })
  list(rows = design$surveyed, cells = Filter(function(own) length(own$rows) > 0, cells))
}

redraw_units <- function(design, chain, target) {
  is_own <- target$redrawn$units %in% target$units
  if (!any(is_own)) {
    return(NULL)
  }
  target$holes <- target$redrawn$units[is_own]
  target$rows <- which(target$unit %in% target$holes)
  target$hole_of_row <- match(target$unit[target$rows], target$holes)
  if (target$is_by_row) {
    target$rows <- target$holes
    target$hole_of_row <- seq_along(target$holes)
  }
  target$is_redrawn <- TRUE
  codes <- drawn_codes(design, chain, target, propose_for(design, chain, target))
  list(
    rows = target$rows, stands_for = target$redrawn$stands_for[is_own][target$hole_of_row],
    columns = with_candidates(design, chain, target, codes[target$hole_of_row])$columns
  )
}
