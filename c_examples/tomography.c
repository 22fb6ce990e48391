/* Quantum tomography: recovers a pure state from the expectations of a few random Pauli strings.
 *
 *   tomography [QUBITS]
 */
#include <complex.h>

#include "common.h"

/* The density matrix of a random pure state. The caller frees it. */
static double complex *random_state(int64_t size) {
  double complex *psi = zeros(size, sizeof *psi), *rho = zeros(size * size, sizeof *rho);
  double squares = 0;
  for (int64_t i = 0; i < size; i++) {
    psi[i] = normal();
    psi[i] += I * normal();
    squares += creal(psi[i] * conj(psi[i]));
  }
  for (int64_t j = 0; j < size; j++) {
    for (int64_t i = 0; i < size; i++) rho[i + j * size] = psi[i] * conj(psi[j]) / squares;
  }
  free(psi);
  return rho;
}

static rcadmm_operator *random_paulis(int64_t qubits, int64_t count) {
  char *letters = zeros(count * (qubits + 1), 1);
  const char **strings = zeros(count, sizeof *strings);
  for (int64_t k = 0; k < count; k++) {
    char *string = letters + k * (qubits + 1);
    for (int64_t q = 0; q < qubits; q++) string[q] = "IXYZ"[(int)(4 * uniform())];
    strings[k] = string;
  }
  rcadmm_operator *op;
  check(rcadmm_operator_pauli(count, strings, &op));
  free(strings);
  free(letters);
  return op;
}

int main(int argc, char **argv) {
  const int64_t qubits = argc > 1 ? whole_number("QUBITS", argv[1], 3, 12) : 6;
  const int64_t size = (int64_t)1 << qubits, cells = size * size, count = 8 * size;
  printf("%lld qubits, from %lld draws among the %lld Pauli strings\n", (long long)qubits,
         (long long)count, (long long)cells);

  /* An array of double complex has the layout that the _complex functions take. */
  rcadmm_operator *op = random_paulis(qubits, count);
  double complex *truth = random_state(size), *traces = zeros(count, sizeof *traces);
  double *expectations = zeros(count, sizeof *expectations);
  check(rcadmm_operator_apply_complex(op, (double *)truth, cells, (double *)traces, count));
  for (int64_t k = 0; k < count; k++) expectations[k] = creal(traces[k]);

  /* The measurements are real, and the state is complex because the operator is. */
  rcadmm_solver *solver = solver_of_rank(1);
  rcadmm_solution *solution;
  double complex *rho = zeros(cells, sizeof *rho);
  check(rcadmm_solver_set_int(solver, "psd", 1));
  check(rcadmm_solver_set_real(solver, "trace", 1));
  check(rcadmm_solve(solver, op, expectations, count, &solution));
  check(rcadmm_solution_dense_complex(solution, (double *)rho, cells));

  double fidelity = 0, error = relative_error((double *)rho, (double *)truth, 2 * cells);
  for (int64_t k = 0; k < cells; k++) fidelity += creal(conj(truth[k]) * rho[k]);
  printf("fidelity %.9f\n", fidelity);

  rcadmm_solution_free(solution);
  rcadmm_solver_free(solver);
  rcadmm_operator_free(op);
  free(rho);
  free(expectations);
  free(traces);
  free(truth);
  return verdict(error, 1e-5);
}
