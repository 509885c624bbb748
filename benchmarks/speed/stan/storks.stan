// Burnham's model of live captures and dead recoveries, with random year effects on S and on
// recapture. The last year's dead were not sought. Element j of `recapture` belongs to year j + 1.
// Nearly every cell's probability is a product, so the encounters enter through totals by year.
data {
  int<lower=2> J;
  int<lower=0> N;
  matrix[J, J - 1] S_basis;  // orthonormal, of effects that sum to zero
  matrix[J - 1, J - 2] recapture_basis;
  vector[J - 1] survived;  // birds that lived through the year, and were encountered later
  vector[J - 1] dead;
  vector[J - 1] caught;
  vector[J - 1] missed;  // birds that were not caught, and were caught later
  vector[J - 1] never_seen;
  // The cells with dead birds that had been at large for a catching season, and so may have left.
  int<lower=1, upper=J> release[N];
  int<lower=1, upper=J> death[N];
  vector[N] count;
}
transformed data {
  real dead_total = sum(dead);
}
parameters {
  // The bounds alone give the Beta(1, 1) priors.
  real<lower=0, upper=1> S_baseline;
  real<lower=0, upper=1> recapture_baseline;
  real<lower=0, upper=1> r;
  real<lower=0, upper=1> fidelity;
  real<lower=0> S_year_sd;
  real<lower=0> recapture_year_sd;
  // Non-centred, since a year's few birds say little of its effects.
  vector[J - 1] S_year;
  vector[J - 2] recapture_year;
}
transformed parameters {
  vector[J] S = inv_logit(logit(S_baseline) + S_year_sd * (S_basis * S_year));
  vector[J - 1] recapture = inv_logit(
    logit(recapture_baseline) + recapture_year_sd * (recapture_basis * recapture_year)
  );
}
model {
  real leaves = 1 - fidelity;
  vector[J - 1] lives = head(S, J - 1);
  vector[J - 1] f = r * (1 - lives);
  vector[J - 1] is_caught = fidelity * recapture;
  vector[J - 1] is_missed = fidelity - is_caught;
  vector[J - 1] seen;
  vector[N] uncaught;

  // The chances of any further encounter, for a bird that is here and for one that has left.
  real here = 0;
  real away = 0;
  for (back in 1:(J - 1)) {
    int j = J - back;
    here = fma(lives[j], fma(is_missed[j], here, fma(leaves, away, is_caught[j])), f[j]);
    away = fma(lives[j], away, f[j]);
    seen[j] = here;
  }
  for (n in 1:N) {
    uncaught[n] = 1;
    for (back in 1:(death[n] - release[n])) {
      uncaught[n] = fma(is_missed[death[n] - back], uncaught[n], leaves);
    }
  }

  S_year_sd ~ std_normal();
  recapture_year_sd ~ std_normal();
  S_year ~ std_normal();
  recapture_year ~ std_normal();
  target += dot_product(survived, log(lives));
  target += dot_product(caught, log(is_caught)) + dot_product(missed, log(is_missed));
  target += dot_product(dead, log1m(lives)) + dead_total * log(r);
  target += dot_product(count, log(uncaught));
  target += dot_product(never_seen, log1m(seen));
}
