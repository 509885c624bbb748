# Without `job$cache`, the model is compiled and not kept.

source("job.R")
suppressMessages(library(rstan))

keep <- !is.null(job$cache)
# A compiled model holds for one text of the program, and one version of R and of rstan.
key <- paste(
  basename(job$model), tools::md5sum(job$model), getRversion(), packageVersion("rstan"), sep = "-"
)
compiled <- file.path(job$cache, paste0(key, ".rds"))
if (keep && file.exists(compiled)) {
  model <- readRDS(compiled)
} else {
  # Debian's BH package leaves the headers to libboost-dev.
  has_boost <- nzchar(system.file("include", "boost", package = "BH"))
  model <- stan_model(job$model, boost_lib = if (!has_boost) "/usr/include", auto_write = FALSE)
  if (keep) {
    dir.create(job$cache, recursive = TRUE, showWarnings = FALSE)
    # Renamed once whole, so that an interrupted run leaves no broken model to be read.
    partial <- tempfile(tmpdir = job$cache)
    saveRDS(model, partial)
    file.rename(partial, compiled)
  }
}

sample_chains <- function(...) {
  sampling(model, job$data, pars = job$parameters, init_r = 0.5, seed = job$seed, refresh = 0, ...)
}

# The first call loads the compiled library, which is no part of sampling.
if (keep) invisible(sample_chains(chains = 1, iter = 1, algorithm = "Fixed_param"))

before <- core_seconds()
fit <- sample_chains(
  chains = job$chains, cores = job$cores, init = starts, warmup = job$warmup,
  iter = job$warmup + job$draws, save_warmup = FALSE, control = job$control
)
seconds <- core_seconds() - before
draws <- aperm(as.array(fit, pars = job$parameters), c(3, 1, 2))
hand_back(c(seconds, get_num_divergent(fit)), draws)
