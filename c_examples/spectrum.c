/* Recovers a decaying signal from a tenth of its samples, and lists its spectral lines.
 *
 *   spectrum [SAMPLES]
 */
#include "common.h"

enum { LINES = 5 };

int main(int argc, char **argv) {
  const int64_t samples = argc > 1 ? whole_number("SAMPLES", argv[1], 500, 1000000) : 2048;
  const double frequency[LINES] = {0.11, 0.125, -0.2, 0.37, -0.43};

  /* Complex values are pairs of doubles. NaN marks a sample that was not taken. */
  double *truth = zeros(2 * samples, sizeof *truth), *x = zeros(2 * samples, sizeof *x);
  for (int64_t t = 0; t < samples; t++) {
    for (int k = 0; k < LINES; k++) {
      const double size = exp(-(1.0 + 0.5 * k) * (double)t / (double)samples) / (1 + k);
      truth[2 * t] += size * cos(2 * PI * frequency[k] * (double)t);
      truth[2 * t + 1] += size * sin(2 * PI * frequency[k] * (double)t);
    }
    const int taken = uniform() < 0.1;
    for (int64_t k = 2 * t; k < 2 * t + 2; k++) x[k] = taken ? truth[k] + 0.005 * normal() : NAN;
  }

  rcadmm_solver *solver = solver_of_rank(0); /* 0: find the number of lines. */
  rcadmm_solution *solution;
  check(rcadmm_solver_set_text(solver, "structure", "hankel"));
  check(rcadmm_complete_complex(solver, samples, 1, x, &solution));

  int64_t count;
  check(rcadmm_solution_get_array(solution, "frequencies", NULL, 0, &count));
  double *found = zeros(3 * count, sizeof *found);
  double *decay = found + count, *amplitude = found + 2 * count;
  check(rcadmm_solution_get_array(solution, "frequencies", found, count, NULL));
  check(rcadmm_solution_get_array(solution, "decays", decay, count, NULL));
  check(rcadmm_solution_get_array(solution, "amplitudes", amplitude, count, NULL));
  printf("%lld lines\n%10s %10s %10s\n", (long long)count, "frequency", "decay", "amplitude");
  for (int64_t k = 0; k < count; k++) {
    printf("%10.5f %10.2e %10.3f\n", found[k], decay[k], amplitude[k]);
  }
  const double error = relative_error(x, truth, 2 * samples);

  rcadmm_solution_free(solution);
  rcadmm_solver_free(solver);
  free(found);
  free(x);
  free(truth);
  return verdict(error, 0.02);
}
