# R's options and random numbers: set as our results need them, and given back to the user.

# Sets the state that our results depend on. Returns the function that gives the user hers back.
isolate_session <- function(seed = NULL) {
  user_options <- options(
    contrasts = c(unordered = "contr.treatment", ordered = "contr.treatment"),
    na.action = "na.omit", OutDec = ".", scipen = 0, digits = 7, warn = 0,
    rf.cores = 1, mc.cores = 1 # or randomForestSRC takes every core, and forks
  )
  user_seed <- globalenv()$.Random.seed
  user_generator <- RNGkind()
  if (!is.null(seed)) start_stream(seed)
  # In one analysis, compiling costs more than it saves: the time goes to vectorised calls.
  user_jit <- compiler::enableJIT(0)
  sink(nullfile())

  function() {
    sink()
    compiler::enableJIT(user_jit)
    options(user_options)
    if (is.null(user_seed)) {
      suppressWarnings(do.call(RNGkind, as.list(user_generator)))
      rm(".Random.seed", envir = globalenv())
    } else {
      assign(".Random.seed", user_seed, envir = globalenv()) # nolint: object_name_linter.
    }
  }
}

start_stream <- function(seed) {
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
}
