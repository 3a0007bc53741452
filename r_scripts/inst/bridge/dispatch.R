# Answers Python's requests. Nothing in this folder is needed to use the package from R.

# `kernels` is the path of their library, if there is one.
load_scripts <- function(folder, envir, kernels = "") {
  files <- list.files(file.path(folder, c("R", "inst/bridge")), "[.]R$", full.names = TRUE)
  files <- files[!basename(files) %in% c("dispatch.R", "serve.R")]
  without_compiler({
    lapply(files, sys.source, envir = envir, keep.source = FALSE)
    if (nzchar(kernels)) envir$use_kernels(kernels, envir)
    envir$load_survival_before_matrix()
  })
}

# Or R would spend a tenth of a second on byte code for the functions of this file.
without_compiler <- function(value) {
  level <- compiler::enableJIT(0)
  on.exit(compiler::enableJIT(level))
  value
}

# R is embedded without these, for speed. A user's own rpy2 code expects them.
attach_default_packages <- function() {
  packages <- c("methods", "datasets", "grDevices", "graphics", "stats")
  invisible(lapply(packages, library, character.only = TRUE))
}

# `inbox$request` is a serialised list(name, arguments, seed), which is freed once it is read.
# Gives list(value, notes, kinds, has_kernels) or a failure.
answer_request <- function(inbox) {
  serialised <- function(reply) serialize(reply, connection = NULL, xdr = FALSE, version = 2)
  # Memory can also run out as the request is read, or as the reply is written.
  without_compiler(tryCatch(
    serialised(reply_to(inbox)),
    error = function(error) serialised(failure("error", conditionMessage(error)))
  ))
}

reply_to <- function(inbox) {
  scripts <- parent.env(environment())
  compile_when_busy(scripts)
  cells <- length(inbox$request) / 8
  request <- unserialize(inbox$request)
  inbox$request <- NULL
  if (startsWith(request$name, "fit_")) forget_large_values()
  if (!is.null(request$arguments[["data"]])) {
    request$arguments$data <- remembered_copy(request$arguments[["data"]])
  }
  restore_session <- isolate_session(request$seed)
  on.exit(restore_session())

  kinds <- character() # by the note's text
  keep <- function(condition, prefix, restart, kind) {
    text <- trimws(gsub("\\s+", " ", conditionMessage(condition)))
    kinds[paste0(prefix, text)] <<- kind
    tryInvokeRestart(restart)
  }
  reply <- tryCatch(
    withCallingHandlers(
      list(value = do.call(request$name, request$arguments, envir = scripts)),
      survimp_note = function(note) keep(note, "", "muffleMessage", note$kind),
      packageStartupMessage = function(banner) tryInvokeRestart("muffleMessage"),
      message = function(message) keep(message, "R said: ", "muffleMessage", "r_message"),
      warning = function(warning) keep(warning, "R warned: ", "muffleWarning", "r_warning")
    ),
    survimp_error = function(error) failure("input", conditionMessage(error)),
    packageNotFoundError = function(error) failure("package", error$package),
    error = function(error) failure("error", conditionMessage(error)),
    interrupt = function(interrupt) failure("error", "interrupted")
  )
  request$arguments <- NULL
  collect_if_large(cells, full = TRUE)
  reply$notes <- enc2utf8(as.character(names(kinds)))
  reply$kinds <- unname(kinds)
  reply$has_kernels <- !is.null(scripts$kernels_loaded)
  reply
}

# Byte code takes five seconds to make and saves about a tenth, which repays only a long study.
compile_when_busy <- function(scripts, requests = 1000, seconds = 60) {
  scripts$.requests <- c(scripts$.requests, 0)[1] + 1
  is_busy <- scripts$.requests >= requests && proc.time()[[1]] > seconds
  if (is_busy && is.null(scripts$.is_compiled)) {
    scripts$.is_compiled <- TRUE
    functions <- Filter(is.function, as.list(scripts))
    list2env(lapply(functions, compiler::cmpfun, options = list(optimize = 3)), scripts)
  }
}

failure <- function(kind, message) {
  list(failure = kind, message = enc2utf8(message), notes = character())
}
