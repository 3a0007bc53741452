# Which rows share a value, and which only resemble each other.
#
# A `unit` is the rows that get one value of a column: a row, or all the rows of a patient. A
# `group` is the units that share a random intercept in that column's model.

row_groupings <- function(data, outcome, formula, id) {
  clusters <- lapply(calls_to(cluster_functions, formula), function(call) {
    eval(call[[2]], data, environment(formula))
  })
  list(
    patient = if (!is.null(id)) group_numbers(data[id], nrow(data)),
    # Where a row was split for tt(), its pieces share their values.
    row = if (is.null(data$.row)) seq_len(nrow(data)) else data$.row,
    cluster = if (length(clusters) > 0) group_numbers(clusters, nrow(data)),
    by_start = if (is.null(outcome$start)) seq_len(nrow(data)) else order(outcome$start)
  )
}

# A value beyond a detection limit is recorded as that limit.
recorded_values <- function(data, name, known) {
  values <- as.numeric(data[[name]])
  for (limit in list(known$lower[[name]], known$upper[[name]])) {
    values[is.finite(limit)] <- limit[is.finite(limit)]
  }
  values
}

# A column that never changes within a patient is a baseline covariate. Within a cluster that can be
# chance, so there it takes enough agreement to rule chance out.
units_of_column <- function(values, groupings) {
  seen <- !is.na(values)
  cluster <- groupings$cluster
  if (!is.null(cluster) && is_constant_within(values, cluster)) {
    commonest <- max(tabulate(match(values[seen], values[seen]))) / sum(seen)
    patients <- if (is.null(groupings$patient)) groupings$row else groupings$patient
    agreements <- length(unique(patients[seen])) - length(unique(cluster[seen]))
    if (commonest^agreements < 1e-4) {
      return(cluster)
    }
  }
  patient <- groupings$patient
  if (!is.null(patient) && is_constant_within(values, patient)) patient else groupings$row
}

is_constant_within <- function(values, group) {
  seen <- !is.na(values)
  all(values[seen] == values[seen][match(group[seen], group[seen])])
}

shared_within_units <- function(values, unit) {
  seen <- which(!is.na(values))
  values[seen[match(unit, unit[seen])]]
}

# `first` is each unit's earliest row, `holes` the units to impute, and `rows` all their rows.
# Each of its `turns` replaces some of these, to draw some holes from a model of some `units`.
target_rows <- function(name, data, unit, groupings, strata) {
  is_by_row <- max(unit) == length(unit)
  by_start <- groupings$by_start
  first <- if (is_by_row) unit else by_start[match(seq_len(max(unit)), unit[by_start])]
  holes <- which(is.na(data[[name]][first]))
  rows <- which(is.na(data[[name]]))
  groups <- list(groupings$patient, if (!strata$are_few) strata$known, groupings$cluster)
  is_shared <- function(group) anyDuplicated(group[first]) > 0 && length(unique(group[first])) > 1
  group <- Find(is_shared, groups)
  list(
    name = name, is_by_row = is_by_row, unit = unit, first = first, holes = holes, rows = rows,
    hole_of_row = match(unit[rows], holes),
    turns = list(list(units = seq_along(first), fit_name = name)),
    group = if (!is.null(group)) group_numbers(list(group[first]), length(first))
  )
}
