// Instantaneous rates in quarterly steps: F by fleet + quarter, and F_new by fleet in the step of
// release. The first fleet's reporting is known. The cells' probabilities are products, so the
// returns enter through their totals by fleet and by quarter.
data {
  int<lower=2> K;
  int<lower=2> J;
  int<lower=1> C;
  int<lower=1, upper=4> quarter[J];
  int<lower=1, upper=J - 1> release[C];
  matrix[4, 3] basis;  // orthonormal, of effects that sum to zero
  vector[K] new_by_fleet;  // returns in the step of release
  vector[K] later_by_fleet;
  vector[4] later_by_quarter;
  vector[4] outlived;  // whole steps that returned tags spent at large, after their first
  vector[C] never_seen;
  real<lower=0, upper=1> known_reporting;
}
transformed data {
  real d = 0.25;
  real new_total = sum(new_by_fleet);
  real later_total = sum(later_by_fleet);
}
parameters {
  // The logs of reporting * F, which the returns fix better than either.
  vector[K] log_reported;
  vector[K] log_reported_new;
  vector[3] F_quarter;
  real<lower=0> M;
  vector<lower=0, upper=1>[K - 1] reporting;
}
model {
  // Shears, so their Jacobian is 1.
  vector[K] log_reporting = log(append_row(known_reporting, reporting));
  vector[K] log_F = log_reported - log_reporting;
  vector[K] log_F_new = log_reported_new - log_reporting;
  real log_baseline = mean(log_F);

  vector[4] season = exp(basis * F_quarter);
  vector[4] Z = sum(exp(log_F)) * season + M;
  vector[4] S = exp(-d * Z);
  vector[4] exposure = season .* (1 - S) ./ Z;
  vector[4] f = sum(exp(log_reported)) * exposure;
  real Z_new = sum(exp(log_F_new)) + M;
  real S_new = exp(-d * Z_new);
  real exposure_new = (1 - S_new) / Z_new;
  real f_new = sum(exp(log_reported_new)) * exposure_new;

  vector[J] seen;  // the chance that a mixed tag at large after the step is ever returned
  seen[J] = 0;
  for (back in 1:(J - 1)) {
    int j = J - back;
    int q = quarter[j + 1];
    seen[j] = fma(S[q], seen[j + 1], f[q]);
  }

  target += normal_lpdf(log_baseline | log(0.15), 2);
  target += std_normal_lpdf(log_F - log_baseline);
  target += normal_lpdf(log_F_new | log(0.15), 2);
  F_quarter ~ std_normal();
  M ~ normal(0, 2);
  reporting ~ beta(6, 4);
  target += dot_product(new_by_fleet, log_reported_new) + new_total * log(exposure_new);
  target += dot_product(later_by_fleet, log_reported);
  target += dot_product(later_by_quarter, log(exposure));
  target += -d * (later_total * Z_new + dot_product(outlived, Z));
  target += dot_product(never_seen, log1m(f_new + S_new * seen[release]));
}
generated quantities {
  vector[K] F_new = exp(log_reported_new) ./ append_row(known_reporting, reporting);
  vector[4 * K] F = to_vector(
    exp(basis * F_quarter) * (exp(log_reported) ./ append_row(known_reporting, reporting))'
  );
}
