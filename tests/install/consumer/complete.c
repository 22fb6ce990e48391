#include <math.h>
#include <rcadmm.h>
#include <stdio.h>

int main(void) {
  double x[] = {1, 2, 3, 2, 4, 6, 3, 6, NAN};
  rcadmm_solver *solver;
  if (rcadmm_solver_new(&solver) || rcadmm_solver_set_int(solver, "rank", 1) ||
      rcadmm_complete(solver, 3, 3, x, NULL)) {
    fprintf(stderr, "%s\n", rcadmm_last_error());
    return 1;
  }
  rcadmm_solver_free(solver);
  printf("%.3f\n", x[8]);
  return 0;
}
