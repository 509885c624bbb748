// Instantaneous rates with random year effects on F and M, and a cohort in every year. The cells'
// probabilities are products, so the returns enter through two totals for each year.
data {
  int<lower=2> J;
  matrix[J, J - 1] basis;  // orthonormal, of effects that sum to zero
  vector[J] returned;
  vector[J] outlived;  // tags at large in the year, and returned in a later one
  vector[J] never_seen;
  real<lower=0> alpha;
  real<lower=0> beta;
}
parameters {
  real log_reported;  // of reporting * F_baseline, which the returns fix better than either
  real<lower=0> M_baseline;
  real<lower=0, upper=1> reporting;
  real<lower=0> F_year_sd;
  real<lower=0> M_year_sd;
  // Non-centred, since a year's returns say little of its effects.
  vector[J - 1] F_year;
  vector[J - 1] M_year;
}
transformed parameters {
  real log_F_baseline = log_reported - log(reporting);  // a shear, so its Jacobian is 1
  vector[J] F = exp(log_F_baseline + F_year_sd * (basis * F_year));
  vector[J] M = M_baseline * exp(M_year_sd * (basis * M_year));
}
model {
  vector[J] Z = F + M;
  vector[J] S = exp(-Z);
  vector[J] f = reporting * F ./ Z .* (1 - S);
  vector[J] seen = f;  // the chance that a tag at large as the year begins is ever returned
  for (back in 1:(J - 1)) {
    int j = J - back;
    seen[j] = fma(S[j], seen[j + 1], f[j]);
  }
  target += normal_lpdf(log_F_baseline | log(0.15), 2);
  M_baseline ~ normal(0, 2);
  reporting ~ beta(alpha, beta);
  F_year_sd ~ std_normal();
  M_year_sd ~ std_normal();
  F_year ~ std_normal();
  M_year ~ std_normal();
  target += dot_product(returned, log(f)) - dot_product(outlived, Z);
  target += dot_product(never_seen, log1m(seen));
}
generated quantities {
  real F_baseline = exp(log_F_baseline);
}
