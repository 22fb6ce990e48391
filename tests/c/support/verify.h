/* What makes a solution valid, judged from its factors alone. */
#ifndef RCADMM_TESTS_VERIFY_H
#define RCADMM_TESTS_VERIFY_H

#include "problem.h"

/* Every key answers, nothing is NaN, U and V are orthonormal, and s descends. */
void verify_form(const rcadmm_solution *solution);
/* That, and "objective" and "certified" are true of the problem. `weights` may be NULL. */
void verify_fit(const rcadmm_solution *solution, const Problem *problem, const double *weights);

/* X, multiplied out here from the factors and the offsets, and a bound on its parts' sizes. */
double complex *multiplied_out(const rcadmm_solution *solution, double *size);
/* The same, clipped at 0 if the solution is "transformed", as by `nonnegative`. */
double complex *predicted_cells(const rcadmm_solution *solution, double *size);
bool same_bits(const rcadmm_solution *first, const rcadmm_solution *second);
/* Neither overflows nor underflows on the way. */
double norm_of(const double complex *values, int64_t count);

#endif
