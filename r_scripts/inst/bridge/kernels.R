# Puts the compiled kernels in the place of the R functions that they are named for.

# Leaves in `scripts` the `kernels_fault`, which is why the library did not load, or else the
# `kernels_loaded`, which are their names.
use_kernels <- function(library, scripts) {
  loaded <- tryCatch(dyn.load(library), error = conditionMessage)
  if (is.character(loaded)) {
    scripts$kernels_fault <- loaded
    return(invisible())
  }
  routines <- unclass(getDLLRegisteredRoutines(loaded)$.Call)
  if (!has_reference_blas(routines$cross_products)) {
    routines[c("combinations", "cross_products", "weighted_crossprod")] <- NULL
  }
  scripts$kernels_loaded <- names(routines)
  invisible(list2env(Map(with_kernel, mget(names(routines), scripts), routines), scripts))
}

# The function, whose own body runs only where the kernel gives NULL.
with_kernel <- function(specification, routine) {
  arguments <- lapply(names(formals(specification)), as.name)
  kernel <- as.call(c(list(quote(.Call), routine), arguments))
  body(specification) <- bquote(
    if (is.null(.value <- .(kernel))) .(body(specification)) else .value
  )
  specification
}

# The kernels' products have the bits of the reference BLAS, and several times its speed. A tuned
# BLAS keeps the job, as its rounding breaks ties in the search for added terms.
has_reference_blas <- function(cross_products) {
  x <- matrix(sin(1:3000), 300)
  identical(.Call(cross_products, x, x[, 1], NULL), crossprod(x, x[, 1])) &&
    identical(.Call(cross_products, x, NULL, NULL), crossprod(x))
}

kernels_in_use <- function() {
  scripts <- parent.env(environment())
  list(names = as.character(scripts$kernels_loaded), fault = scripts$kernels_fault)
}
