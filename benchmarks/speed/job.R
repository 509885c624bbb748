# What both samplers share. The one argument is the JSON file that rivals.py writes.

job <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE)[1])
set.seed(job$seed)

starts <- lapply(seq_len(job$chains), function(chain) {
  lapply(job$start, function(x) x * exp(runif(length(x), -0.2, 0.2)))
})

core_seconds <- function() {
  sum(proc.time()[c("user.self", "sys.self", "user.child", "sys.child")], na.rm = TRUE)
}

# `draws` has the dimensions (parameter, draw, chain).
hand_back <- function(seconds, draws) writeBin(c(seconds, draws), job$result)
