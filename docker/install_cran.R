# Installs each name==version of a file from the CRAN mirror that R is configured with.
pins <- readLines(commandArgs(trailingOnly = TRUE)[1])
for (pin in strsplit(grep("^[^#]", pins, value = TRUE), "==")) {
  # What they need is pinned too, so nothing more may be fetched.
  remotes::install_version(pin[1], pin[2], dependencies = FALSE, upgrade = "never")
  stopifnot(requireNamespace(pin[1]), utils::packageVersion(pin[1]) == pin[2])
}
