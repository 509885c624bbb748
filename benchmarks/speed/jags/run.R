# JAGS has one thread, so each chain is a model of its own, which lets it use several cores.

source("job.R")
suppressMessages(library(rjags))

# JAGS refuses an initial value for anything that it computes.
sampled <- sub("^ *(\\w+).*", "\\1", grep("~", readLines(job$model), value = TRUE))

run_chain <- function(chain) {
  rng <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = 100 * job$seed + chain)
  start <- starts[[chain]][intersect(names(job$start), sampled)]
  model <- jags.model(job$model, job$data, c(start, rng), n.adapt = 0, quiet = TRUE)
  before <- core_seconds()
  adapt(model, job$warmup, end.adaptation = TRUE, progress.bar = "none")
  samples <- jags.samples(model, job$parameters, job$draws, progress.bar = "none")
  list(
    seconds = core_seconds() - before,
    draws = do.call(rbind, lapply(samples[job$parameters], matrix, ncol = job$draws))
  )
}

chains <- parallel::mclapply(seq_len(job$chains), run_chain, mc.cores = job$cores)
hand_back(sum(sapply(chains, `[[`, "seconds")), sapply(chains, `[[`, "draws"))
