# Work that every imputation of one problem, or every prediction from one fit, would repeat.

memory <- new.env()
memory_bytes <- 2e7 # of the arguments. What is made of them can be ten times that

# The value of `make(data, outcome, ...)`, which must draw no random number. Its notes are given
# each time. The latest value is always kept, and those for the same outcome that fit the memory.
remembered <- function(make, data, outcome, ...) {
  key <- list(make, outcome, data, ...)
  entry <- Find(function(own) identical(own$key, key), memory$entries)
  if (is.null(entry)) {
    said <- list()
    keep <- function(condition, restart) {
      said[[length(said) + 1]] <<- condition
      invokeRestart(restart)
    }
    value <- withCallingHandlers(
      make(data, outcome, ...),
      survimp_note = function(note) keep(note, "muffleMessage"),
      warning = function(warning) keep(warning, "muffleWarning")
    )
    entry <- list(key = key, value = value, said = said, bytes = c(utils::object.size(key[-1])))
    memory$made <- times_made() + 1
    related <- Filter(function(own) identical(own$key[[2]], outcome), memory$entries)
    entries <- c(list(entry), utils::head(related, 400))
    sizes <- vapply(entries[-1], `[[`, numeric(1), "bytes")
    memory$entries <- entries[c(TRUE, cumsum(sizes) <= memory_bytes)]
  }
  for (own in entry$said) if (inherits(own, "warning")) warning(own) else message(own)
  entry$value
}

times_made <- function() sum(memory$made)

forget_large_values <- function() {
  is_large <- vapply(memory$entries, `[[`, numeric(1), "bytes") > memory_bytes / 2
  memory$entries <- memory$entries[!is_large]
  # Each collection also shrinks a heap that is mostly empty, by a fifth.
  for (round in seq_len(4 * any(is_large))) gc()
}

# R lets garbage grow with its heap, which would double the memory that large data need. A
# collection that is not `full` waits until it will cost a small share of the time.
collect_if_large <- function(cells, full = cells > 1e7) {
  if (cells > 5e6 && (full || proc.time()[[3]] > sum(memory$next_collection))) {
    started <- proc.time()[[3]]
    gc(full = full)
    ended <- proc.time()[[3]]
    memory$next_collection <- ended + min(20 * (ended - started), 1)
  }
  NULL
}

# The remembered copy of large data that arrive again, so that there is only one.
remembered_copy <- function(data) {
  for (entry in memory$entries) {
    if (entry$bytes > memory_bytes / 2 && identical(entry$key[[3]], data)) {
      return(entry$key[[3]])
    }
  }
  data
}
