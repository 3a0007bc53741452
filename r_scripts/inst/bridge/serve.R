# The program of a child process: Rscript serve.R SCRIPTS_FOLDER REPLY_DESCRIPTOR [KERNELS]
# Each message is its length as a double, then its bytes. It ends when Python closes the pipe.

local({
  arguments <- commandArgs(trailingOnly = TRUE)
  scripts <- new.env(parent = baseenv())
  sys.source(file.path(arguments[1], "inst", "bridge", "dispatch.R"), envir = scripts)
  scripts$load_scripts(arguments[1], scripts, if (length(arguments) > 2) arguments[3] else "")

  requests <- file("stdin", "rb")
  replies <- file(file.path("/dev/fd", arguments[2]), "wb", raw = TRUE)
  inbox <- new.env()
  while (length(size <- readBin(requests, "double")) == 1) {
    inbox$request <- readBin(requests, "raw", size)
    reply <- scripts$answer_request(inbox)
    writeBin(as.double(length(reply)), replies)
    writeBin(reply, replies)
    flush(replies)
  }
})
