// Model 1 of Jiang et al. (2007). Age class A is fully selected, and the last year has no releases.
// F[j] belongs to year j + 1, since every tag is new in the first year.
data {
  int<lower=2> A;
  int<lower=2> J;
  int<lower=1, upper=4> M_class[A, J];
  int<lower=0> y[A, J - 1, J + 1];
  real<lower=0> alpha;
  real<lower=0> beta;
}
parameters {
  vector<lower=0>[J - 1] F;
  vector<lower=0>[J - 1] F_new;
  vector<lower=0>[4] M;
  vector<lower=0, upper=1>[A - 1] selectivity;  // the bounds alone give the Beta(1, 1) prior
  real<lower=0, upper=1> reporting;
}
model {
  vector[A] selected = append_row(selectivity, 1);
  vector[J - 1] S[A];
  vector[J - 1] f[A];
  F ~ lognormal(log(0.25), 1);
  F_new ~ lognormal(log(0.25), 1);
  M ~ lognormal(log(0.2), 1);
  reporting ~ beta(alpha, beta);
  for (a in 2:A) {
    vector[J - 1] fishing = F * selected[a];
    vector[J - 1] Z = fishing + M[M_class[a, 2:]];
    S[a] = exp(-Z);
    f[a] = reporting * fishing ./ Z .* (1 - S[a]);
  }
  for (a in 1:A) {
    vector[J - 1] fishing = F_new * selected[a];
    vector[J - 1] Z = fishing + M[M_class[a, :(J - 1)]];
    vector[J - 1] S_new = exp(-Z);
    vector[J - 1] f_new = reporting * fishing ./ Z .* (1 - S_new);
    for (i in 1:(J - 1)) {
      vector[J - i + 1] p;
      real alive = S_new[i];
      p[1] = f_new[i];
      // A running product costs less than gathering each cohort's diagonal into vectors.
      for (k in 1:(J - i)) {
        int age = min(a + k, A);
        p[k + 1] = alive * f[age, i + k - 1];
        alive *= S[age, i + k - 1];
      }
      y[a, i, i:] ~ multinomial(append_row(p, 1 - sum(p)));
    }
  }
}
