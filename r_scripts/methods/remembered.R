# Work that every imputation of one problem would repeat.

last_design <- new.env()

# The value of `make(...)`, which must draw no random number. Its notes are given each time.
remembered <- function(make, ...) {
  key <- list(make, ...)
  if (!identical(last_design$key, key)) {
    said <- list()
    value <- withCallingHandlers(make(...), pyrsurvimp_note = function(condition) {
      said[[length(said) + 1]] <<- condition
      invokeRestart("muffleMessage")
    })
    list2env(list(key = key, value = value, said = said), last_design)
  }
  for (condition in last_design$said) message(condition)
  last_design$value
}
