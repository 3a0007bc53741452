# Work on a row for each patient at each event time is refused beforehand if it can't fit.

bytes_per_split_row <- 800 # at the peak of coxph(), with a few terms

require_room_for <- function(needed, task) {
  if (needed > 1e8 && needed > (free <- free_bytes())) {
    gigabytes <- function(bytes) format(signif(bytes / 1e9, 2), big.mark = ",", scientific = FALSE)
    refuse(
      task, " needs a row for each patient at each event time: about ", gigabytes(needed),
      " GB of memory, where ", gigabytes(free), " GB are free. Round the times, so that fewer ",
      "are distinct, or use fewer patients."
    )
  }
}

# The least of what Linux says is available, a container's limit and the process's own. Where none
# can be read, that of a large laptop.
free_bytes <- function() {
  number_in <- function(file, start = "") {
    lines <- if (file.access(file, 4) == 0) readLines(file)
    as.numeric(sub("\\D*(\\d+).*", "\\1", grep(paste0("^", start, "\\s*\\d"), lines, value = TRUE)))
  }
  limits <- c(
    1024 * number_in("/proc/meminfo", "MemAvailable:"),
    number_in("/sys/fs/cgroup/memory.max"),
    number_in("/sys/fs/cgroup/memory/memory.limit_in_bytes"),
    number_in("/proc/self/limits", "Max address space") -
      1024 * number_in("/proc/self/status", "VmSize:")
  )
  if (length(limits) > 0) min(limits) else 32e9
}
