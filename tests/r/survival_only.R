# A start-up profile that leaves R only survival and what that needs.
local({
  needed <- c("survival", "Matrix", "lattice")
  base <- c(
    "base", "compiler", "datasets", "graphics", "grDevices", "grid", "methods", "parallel",
    "splines", "stats", "tools", "utils"
  )
  library <- file.path(tempdir(), "library")
  dir.create(library)
  file.symlink(find.package(c(needed, base)), library)
  # .libPaths() always adds R's own library, in which conda keeps every package.
  assign(".lib.loc", library, envir = environment(.libPaths))
})
