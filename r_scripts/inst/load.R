# Loads the package from its folder, with no installation. Its value holds every function.
# Give source() the argument chdir, which makes this file's folder the working one meanwhile.

local({
  description <- read.dcf(file.path("..", "DESCRIPTION"))[1, ]
  # An exported copy lists its files, so that no other file in its folder is run.
  files <- list.files(file.path("..", "R"), "[.]R$")
  if ("Collate" %in% names(description)) files <- strsplit(description[["Collate"]], "\\s+")[[1]]
  package <- new.env(parent = baseenv())
  for (file in files) sys.source(file.path("..", "R", file), package, keep.source = FALSE)

  namespace <- parseNamespaceFile(basename(dirname(getwd())), dirname(dirname(getwd())))
  apply(namespace$S3methods, 1, function(method) {
    owner <- if (is.na(method[4])) "stats" else method[4]
    if (nzchar(system.file(package = owner))) {
      own <- package[[paste0(method[1], ".", method[2])]]
      registerS3method(method[1], method[2], own, asNamespace(owner))
    }
  })
  attach(mget(namespace$exports, package), name = "survimp", warn.conflicts = FALSE)
  package
})
