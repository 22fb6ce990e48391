#include "verify.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "calls.h"

/* The share of the gradient at zero below which it has vanished. */
#define VANISHED 1e-6

typedef struct {
  int64_t rows, cols, rank;
  double complex *u, *v, global, *row_offsets, *col_offsets;
  double *s;
} Parts;

static Parts parts_of(const rcadmm_solution *solution) {
  int64_t rows = int_of(solution, "rows"), cols = int_of(solution, "cols");
  int64_t rank = int_of(solution, "rank");
  Parts x = {.rows = rows, .cols = cols, .rank = rank, .s = NEW(double, rank)};
  x.u = NEW(double complex, rows * rank);
  x.v = NEW(double complex, cols * rank);
  x.row_offsets = NEW(double complex, rows);
  x.col_offsets = NEW(double complex, cols);
  OK(rcadmm_solution_factors_complex(solution, (double *)x.u, rows * rank, x.s, rank,
                                     (double *)x.v, cols * rank));
  OK(rcadmm_solution_offsets_complex(solution, (double *)&x.global, (double *)x.row_offsets, rows,
                                     (double *)x.col_offsets, cols));
  return x;
}

double norm_of(const double complex *values, int64_t count) {
  double norm = 0;
  for (int64_t k = 0; k < count; k++) norm = hypot(norm, cabs(values[k]));
  return norm;
}

static bool all_finite(const double complex *values, int64_t count) {
  for (int64_t k = 0; k < count; k++) {
    if (!isfinite(creal(values[k])) || !isfinite(cimag(values[k]))) return false;
  }
  return true;
}

static void verify_orthonormal(const char *name, const double complex *q, int64_t height,
                               int64_t rank) {
  double error = 0;
  for (int64_t a = 0; a < rank; a++) {
    for (int64_t b = 0; b <= a; b++) {
      double complex dot = 0;
      for (int64_t i = 0; i < height; i++) dot += conj(q[i + a * height]) * q[i + b * height];
      error = hypot(error, cabs(dot - (a == b)));
    }
  }
  CHECK_THAT(error <= 1e-9, "%s is %g from orthonormal", name, error);
}

static void verify_key(const rcadmm_solution *solution, const char *key, int32_t type) {
  if (type == RCADMM_TYPE_INT) {
    CHECK_THAT(int_of(solution, key) >= 0, "\"%s\" is negative", key);
  } else if (type == RCADMM_TYPE_REAL) {
    CHECK_THAT(real_of(solution, key) >= 0, "\"%s\" is %g", key, real_of(solution, key));
  } else if (type == RCADMM_TYPE_TEXT) {
    CHECK_THAT(!strstr(text_of(solution, key), "NaN"), "\"%s\" is %s", key, text_of(solution, key));
  } else {
    int64_t count;
    OK(rcadmm_solution_get_array(solution, key, NULL, 0, &count));
    double *values = NEW(double, count);
    OK(rcadmm_solution_get_array(solution, key, values, count, NULL));
    for (int64_t k = 0; k < count; k++) CHECK_THAT(values[k] >= 0, "\"%s\" has %g", key, values[k]);
  }
}

void verify_form(const rcadmm_solution *solution) {
  for (int64_t index = 0; index < rcadmm_result_count(); index++) {
    const char *key;
    int32_t type;
    OK(rcadmm_result_info(index, &key, &type, NULL));
    verify_key(solution, key, type);
  }
  Parts x = parts_of(solution);
  CHECK(x.rank >= 1 && x.rank <= x.rows && x.rank <= x.cols);
  CHECK(int_of(solution, "effective_rank") <= x.rank);
  verify_orthonormal("U", x.u, x.rows, x.rank);
  verify_orthonormal("V", x.v, x.cols, x.rank);
  for (int64_t a = 0; a < x.rank; a++) {
    CHECK_THAT(x.s[a] >= 0 && x.s[a] <= (a ? x.s[a - 1] : DBL_MAX), "s[%d] is %g", (int)a, x.s[a]);
  }
  CHECK(all_finite(&x.global, 1));
  CHECK(all_finite(x.row_offsets, x.rows) && all_finite(x.col_offsets, x.cols));
}

double complex *multiplied_out(const rcadmm_solution *solution, double *size) {
  Parts x = parts_of(solution);
  double complex *cells = NEW(double complex, x.rows * x.cols), *cell = cells;
  for (int64_t j = 0; j < x.cols; j++) {
    for (int64_t i = 0; i < x.rows; i++, cell++) {
      *cell = x.global + x.row_offsets[i] + x.col_offsets[j];
      for (int64_t a = 0; a < x.rank; a++) {
        *cell += x.s[a] * (x.u[i + a * x.rows] * conj(x.v[j + a * x.cols]));
      }
    }
  }
  *size = x.s[0] + cabs(x.global) + norm_of(x.row_offsets, x.rows) + norm_of(x.col_offsets, x.cols);
  return cells;
}

double complex *predicted_cells(const rcadmm_solution *solution, double *size) {
  double complex *cells = multiplied_out(solution, size);
  if (!int_of(solution, "transformed")) return cells;
  const int64_t count = int_of(solution, "rows") * int_of(solution, "cols");
  for (int64_t k = 0; k < count; k++) cells[k] = fmax(creal(cells[k]), 0);
  return cells;
}

/* The heaviest of the weights, which may be NULL. */
static double heaviest_of(const Problem *problem, const double *weights) {
  double heaviest = weights ? 0 : 1;
  for (int64_t k = 0; weights && k < problem->count; k++) heaviest = fmax(heaviest, weights[k]);
  return heaviest;
}

/* |A*(weights * values)| / unit, over the largest weight, so that subnormal ones keep their digits. */
static double gradient_norm(const Problem *problem, const double *weights,
                            const double complex *values, double unit) {
  double complex *w = NEW(double complex, problem->count);
  double heaviest = heaviest_of(problem, weights);
  for (int64_t k = 0; k < problem->count; k++) {
    double weight = weights ? weights[k] / heaviest : 1;
    w[k] = weight > 0 ? weight * (values[k] / unit) : 0;
  }
  return norm_of(reference_adjoint(problem, w), problem->rows * problem->cols);
}

/* Only such an X can be held by `psd` or `symmetric` at a minimum where the gradient is not zero. */
static bool is_hermitian(const double complex *x, const Problem *problem, double size) {
  const int64_t n = problem->rows;
  bool same = n == problem->cols;
  for (int64_t cell = 0; same && cell < n * n; cell++) {
    same = cabs(x[cell] - conj(x[cell / n + cell % n * n])) <= 1e-12 * size;
  }
  return same;
}

void verify_fit(const rcadmm_solution *solution, const Problem *problem, const double *weights) {
  verify_form(solution);
  CHECK(int_of(solution, "rows") == problem->rows && int_of(solution, "cols") == problem->cols);
  if (has_failed()) return;

  double size, misfit = 0, magnitude = 0, unit = DBL_MIN;
  const double complex *b = unpacked(problem->b, problem->count, problem->b_is_complex);
  const double complex *x = multiplied_out(solution, &size);
  double complex *residual = reference_apply(problem, x);
  const double *norms = reference_norms(problem);
  for (int64_t k = 0; k < problem->count; k++) {
    double root = weights ? sqrt(weights[k]) : 1;
    if (root == 0) continue;
    residual[k] -= b[k];
    misfit = hypot(misfit, root * cabs(residual[k]));
    magnitude = hypot(magnitude, root * (cabs(b[k]) + norms[k] * size));
    unit = fmax(unit, cabs(b[k]));
  }
  /* Past the range of a double there is nothing to compare with. */
  if (!isfinite(magnitude)) return;

  /* Roots are compared, since the objective itself saturates and underflows. */
  double objective = real_of(solution, "objective");
  CHECK_THAT(fabs(sqrt(objective) - fmin(misfit, sqrt(DBL_MAX))) <= 1e-7 * magnitude + 1e-150,
             "\"objective\" is %.10g, but that of the factors is %.10g", objective,
             misfit * misfit);

  /* Subnormal factors have too few digits to bear a certificate out. */
  if (int_of(solution, "certified") && (size == 0 || size > 1e-300) && unit > 1e-300) {
    double gradient = gradient_norm(problem, weights, residual, unit);
    double at_zero = gradient_norm(problem, weights, b, unit);
    /* At the optimum under a ridge, no singular value of the gradient is above the ridge. */
    double held = real_of(solution, "ridge") / heaviest_of(problem, weights) / unit *
                  sqrt(fmin((double)problem->rows, (double)problem->cols));
    CHECK_THAT(!(gradient > 2 * VANISHED * at_zero + held) || is_hermitian(x, problem, size),
               "\"certified\", but the gradient is %g of that at zero", gradient / at_zero);
  }
  CHECK_THAT(!has_failed(), "that was for %s, %dx%d, |b| %g, |X| %g, |A_0| %g, ridge %g, by %s",
             KIND_NAMES[problem->kind], (int)problem->rows, (int)problem->cols,
             norm_of(b, problem->count), size, norms[0], real_of(solution, "ridge"),
             text_of(solution, "stop_reason"));
}

bool same_bits(const rcadmm_solution *first, const rcadmm_solution *second) {
  Parts a = parts_of(first), b = parts_of(second);
  size_t rank = (size_t)a.rank;
  return a.rows == b.rows && a.cols == b.cols && a.rank == b.rank &&
         memcmp(a.s, b.s, rank * sizeof *a.s) == 0 &&
         memcmp(a.u, b.u, (size_t)a.rows * rank * sizeof *a.u) == 0 &&
         memcmp(a.v, b.v, (size_t)a.cols * rank * sizeof *a.v) == 0;
}
