"""From a model to a fit: sampling, its warnings, maximum likelihood, saving and many jobs."""
