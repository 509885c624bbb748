// Instantaneous rates with F by area + year, in which a fish moves and is then fished. Cohorts are
// in order of release, so those observed in a year are consecutive and move in one matrix product.
data {
  int<lower=2> A;
  int<lower=2> J;
  int<lower=1> C;
  int<lower=1> N;
  matrix[A, A - 1] basis;  // orthonormal, of effects that sum to zero
  int<lower=1> move[A, A];  // 1 for staying, and from 2 up for the moves
  int<lower=1, upper=A> release_area[C];
  int<lower=1, upper=C> first[J];  // the cohorts observed in each year
  int<lower=1, upper=C> last[J];
  // The cells with returns, year after year, and their places in that year's cohorts by areas.
  int<lower=0> cells[J];
  int<lower=1> place[N];
  vector[N] count;
  matrix[A, J] returned;
  vector[C] never_seen;
  real<lower=0, upper=1> reporting;
  real<lower=0, upper=1> phi;
  real<lower=0> shedding;
}
parameters {
  vector[J] log_F_year;  // the baseline and the year's effect, which the returns fix together
  vector[A - 1] F_area;
  real<lower=0> M;
  vector[A * (A - 1)] log_odds;  // of each move against staying
}
transformed parameters {
  matrix[A, J] fishing = exp(basis * F_area) * exp(log_F_year)';
  matrix[A, A] psi;
  for (a in 1:A) {
    psi[a] = softmax(append_row(0, log_odds)[move[a]])';
  }
}
model {
  real log_baseline = mean(log_F_year);
  matrix[A, J] Z = fishing + (M + shedding);
  matrix[A, J] S = exp(-Z);
  matrix[A, J] u = fishing ./ Z .* (1 - S);
  matrix[C, A] arriving = psi[release_area];
  vector[C] caught = rep_vector(0, C);
  int start = 1;
  for (j in 1:J) {
    int n = last[j] - first[j] + 1;
    matrix[n, A] here = block(arriving, first[j], 1, n, A);
    target += dot_product(
      segment(count, start, cells[j]), log(to_vector(here)[segment(place, start, cells[j])])
    );
    caught[first[j]:last[j]] += here * col(u, j);
    if (j < J) {
      arriving[first[j]:last[j]] = here * diag_pre_multiply(col(S, j), psi);
    }
    start += cells[j];
  }
  target += dot_product(to_vector(returned), log(to_vector(u)));
  target += dot_product(never_seen, log1m(phi * reporting * caught));

  target += normal_lpdf(log_baseline | log(0.15), 2);
  target += std_normal_lpdf(log_F_year - log_baseline);
  F_area ~ std_normal();
  M ~ normal(0, 2);
  target += sum(log(psi));  // the softmax's Jacobian, which makes each row uniform on the simplex
}
generated quantities {
  vector[A * J] F = to_vector(fishing');
  vector[A * A] movement = to_vector(psi');
}
