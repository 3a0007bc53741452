# Which R packages are here, and installing those that are not.

# Warnings are left for the call that needs the package, which loads it again after a failure.
preload_packages <- function(packages) {
  for (package in packages) requireNamespace(package, quietly = TRUE)
  NULL
}

# survival imports one function of Matrix, which no analysis here reaches. Matrix takes most of a
# second to load, and makes every full collection of garbage five times as long. So a copy of
# loadNamespace() leaves it until that function is used. A failure recurs where survival is needed.
load_survival_before_matrix <- function() {
  import_from <- function(self, ns, vars, from, ...) {
    if (!identical(ns, "Matrix")) {
      return(namespaceImportFrom(self, ns, vars, from = from, ...))
    }
    lapply(vars, function(name) {
      delayedAssign(name, getExportedValue("Matrix", name), assign.env = parent.env(self))
    })
  }
  load <- function(package, ...) if (package == "Matrix") package else loadNamespace(package, ...)
  replaced <- list(namespaceImportFrom = import_from, loadNamespace = load)
  copy <- `environment<-`(loadNamespace, list2env(replaced, parent = .BaseNamespaceEnv))
  invisible(tryCatch(copy("survival"), error = identity))
}

# The version of R and of each package, NA where it is absent. Nothing is loaded.
package_versions <- function(packages) {
  version_of <- function(package) {
    description <- system.file("DESCRIPTION", package = package)
    if (nzchar(description)) read.dcf(description, "Version") else NA_character_
  }
  c(R = as.character(getRversion()), vapply(packages, version_of, character(1)))
}

# Why each package fails to load, or "" where it loads.
package_faults <- function(packages) {
  fault_of <- function(package) {
    tryCatch(is.environment(loadNamespace(package)), error = conditionMessage)
  }
  vapply(packages, function(package) sub("^TRUE$", "", fault_of(package)), character(1))
}

# Installs from the repositories that this R is configured with. FALSE if none can be reached.
install_packages <- function(packages) {
  user_options <- options(timeout = 5, Ncpus = parallel::detectCores())
  on.exit(options(user_options))
  if ("@CRAN@" %in% getOption("repos")) {
    utils::chooseCRANmirror(ind = 1, local.only = TRUE)
  }
  available <- suppressWarnings(utils::available.packages())
  if (nrow(available) == 0) {
    return(FALSE)
  }
  options(timeout = 600)
  # conda keeps R's compilers in the environment, which need not be activated.
  prefix <- dirname(dirname(R.home()))
  if (dir.exists(file.path(prefix, "conda-meta"))) {
    Sys.setenv(PATH = paste0(file.path(prefix, "bin"), ":", Sys.getenv("PATH")))
  }
  utils::install.packages(packages, lib = writable_library(), available = available, quiet = TRUE)
  TRUE
}

writable_library <- function() {
  if (file.access(.libPaths()[1], mode = 2) != 0) {
    personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep, fixed = TRUE)[[1]][1]
    dir.create(personal, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(personal, .libPaths()))
  }
  .libPaths()[1]
}

# Rounding differs between these libraries, and a method that picks donors or splits can amplify it.
linear_algebra <- function() {
  blas <- extSoftVersion()[["BLAS"]]
  c(BLAS = file.path(basename(dirname(blas)), basename(blas)), LAPACK = La_version())
}
