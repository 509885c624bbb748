// Seber's model with additive effects of stock and year. Every stock has a cohort in each year
// from its first to the last, so S[c] and r[c] are the rates of cohort c's stock and release year.
functions {
  // The orthonormal Helmert basis, in linear time.
  vector sum_to_zero(vector z) {
    int n = rows(z);
    vector[n + 1] effect;
    real later = 0;
    for (back in 1:n) {
      int k = n + 1 - back;
      real share = z[k] / sqrt(k * (k + 1.0));
      effect[k + 1] = later - k * share;
      later += share;
    }
    effect[1] = later;
    return effect;
  }
}
data {
  int<lower=1> C;
  int<lower=1> G;
  int<lower=1> J;
  int<lower=1, upper=G> group[C];
  int<lower=1, upper=J> year[C];
  int<lower=0> y[C, J + 1];
}
parameters {
  // The bounds alone give the Beta(1, 1) priors.
  real<lower=0, upper=1> S_baseline;
  real<lower=0, upper=1> r_baseline;
  vector[G - 1] S_group;
  vector[G - 1] r_group;
  vector[J - 1] S_year;
  vector[J - 1] r_year;
}
transformed parameters {
  vector[C] S = inv_logit((logit(S_baseline) + sum_to_zero(S_group))[group]
                          + sum_to_zero(S_year)[year]);
  vector[C] r = inv_logit((logit(r_baseline) + sum_to_zero(r_group))[group]
                          + sum_to_zero(r_year)[year]);
}
model {
  // One product runs through all the stocks: what precedes a cohort's release divides out.
  vector[C] alive = exp(cumulative_sum(append_row(0, log(S[:(C - 1)]))));
  vector[C] returned = alive .* (1 - S) .* r;
  S_group ~ std_normal();
  r_group ~ std_normal();
  S_year ~ std_normal();
  r_year ~ std_normal();
  for (c in 1:C) {
    int n = J - year[c] + 1;
    vector[n] p = segment(returned, c, n) / alive[c];
    y[c, year[c]:] ~ multinomial(append_row(p, 1 - sum(p)));
  }
}
