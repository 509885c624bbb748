# Without `job$compiled`, the model is compiled and not kept.

source("job.R")
suppressMessages(library(rstan))

keep <- !is.null(job$compiled)
if (keep && file.exists(job$compiled)) {
  model <- readRDS(job$compiled)
} else {
  # Debian's BH package leaves the headers to libboost-dev.
  has_boost <- nzchar(system.file("include", "boost", package = "BH"))
  model <- stan_model(job$model, boost_lib = if (!has_boost) "/usr/include", auto_write = FALSE)
  if (keep) saveRDS(model, job$compiled)
}

sample_chains <- function(...) {
  sampling(model, job$data, pars = job$parameters, init_r = 0.5, seed = job$seed, refresh = 0, ...)
}

# The first call loads the compiled library, which is no part of sampling.
if (keep) invisible(sample_chains(chains = 1, iter = 1, algorithm = "Fixed_param"))

before <- core_seconds()
fit <- sample_chains(
  chains = job$chains, cores = job$cores, init = starts, warmup = job$warmup,
  iter = job$warmup + job$draws, save_warmup = FALSE, control = list(metric = job$metric)
)
seconds <- core_seconds() - before
hand_back(seconds, aperm(as.array(fit, pars = job$parameters), c(3, 1, 2)))
