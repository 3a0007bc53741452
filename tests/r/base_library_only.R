# A start-up profile that leaves R only the packages it ships with.
.libPaths(character(), include.site = FALSE)
