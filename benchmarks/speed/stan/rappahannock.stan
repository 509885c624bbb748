// Seber's model with S and r by year. Row i of y holds cohort i's returns, then those never seen.
data {
  int<lower=1> J;
  int<lower=0> y[J, J + 1];
}
parameters {
  // The bounds alone give the Beta(1, 1) priors.
  vector<lower=0, upper=1>[J] S;
  vector<lower=0, upper=1>[J] r;
}
model {
  vector[J] alive = exp(cumulative_sum(append_row(0, log(S[:(J - 1)]))));
  vector[J] returned = alive .* (1 - S) .* r;
  for (i in 1:J) {
    vector[J - i + 1] p = returned[i:] / alive[i];
    y[i, i:] ~ multinomial(append_row(p, 1 - sum(p)));
  }
}
