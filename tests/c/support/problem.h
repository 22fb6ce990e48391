/* Random problems for every kind of operator. Each also spells out its A_k, from the definitions
 * in the header, so that results are judged without the library's help. */
#ifndef RCADMM_TESTS_PROBLEM_H
#define RCADMM_TESTS_PROBLEM_H

#include <complex.h>
#include <rcadmm.h>
#include <stdbool.h>

typedef enum {
  ENTRIES, SHARD, DENSE, SPARSE, RANK_ONE, FOURIER, PAULI, CALLBACK, FACTOR_CALLBACK, KIND_COUNT
} Kind;

enum { METHOD_COUNT = 4 };
extern const char *const KIND_NAMES[KIND_COUNT], *const METHODS[METHOD_COUNT];

typedef struct Problem Problem;
struct Problem {
  Kind kind;
  bool is_complex;
  int64_t rows, cols, count;
  /* Noisy measurements of a matrix of rank 2. */
  double *b;
  bool b_is_complex;

  /* The constructor's arguments. The two callback kinds compute a sparse operator. */
  int64_t terms, height, width, index_base, *measurement, *row, *col;
  double *a, *c;
  uint8_t *mask;
  const char **strings;

  /* If set, it sees the `length` doubles that a callback wrote, and gives its return value. */
  int32_t (*after_product)(const char *callback, double *out, int64_t length);
};

/* The sizes are adjusted where the kind needs it: Pauli's are a power of 2, and Fourier samples
 * no cell twice. Those two are always complex. */
Problem *problem_new(Kind kind, bool is_complex, int64_t rows, int64_t cols, int64_t count);
rcadmm_status problem_operator(const Problem *problem, rcadmm_operator **out);
rcadmm_status problem_solve(const Problem *problem, const rcadmm_solver *solver,
                            const rcadmm_operator *op, rcadmm_solution **out);

/* A(X) and A*(w). */
double complex *reference_apply(const Problem *problem, const double complex *x);
double complex *reference_adjoint(const Problem *problem, const double complex *w);
/* The Frobenius norm of each A_k. */
double *reference_norms(const Problem *problem);

/* `count` scalars from an array of the library's form. */
double complex *unpacked(const double *values, int64_t count, bool is_complex);

/* The function, or its twin for complex data. */
#define EITHER(function, is_complex) ((is_complex) ? function##_complex : function)

#endif
