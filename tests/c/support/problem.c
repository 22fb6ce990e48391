#include "problem.h"

#include <math.h>

#include "check.h"
#include "random.h"

#define SPARSE_TERMS 3
#define NOISE 0.05

const char *const KIND_NAMES[] = {"entries", "shard", "dense",    "sparse",         "rank-one",
                                  "Fourier", "Pauli", "callback", "factor callback"};
const char *const METHODS[] = {"auto", "admm", "niht", "nn-admm"};

/* A_k is a sum of terms, each one value at one position. */
typedef struct {
  int64_t i, j;
  double complex value;
} Term;

static double complex element(const double *values, int64_t k, bool is_complex) {
  return is_complex ? values[2 * k] + values[2 * k + 1] * I : values[k];
}

static void add_to(double *values, int64_t k, bool is_complex, double complex value) {
  values[k * (1 + is_complex)] += creal(value);
  if (is_complex) values[2 * k + 1] += cimag(value);
}

double complex *unpacked(const double *values, int64_t count, bool is_complex) {
  double complex *scalars = NEW(double complex, count);
  for (int64_t k = 0; k < count; k++) scalars[k] = element(values, k, is_complex);
  return scalars;
}

static int64_t terms_per_measurement(const Problem *p) {
  if (p->kind == DENSE || p->kind == RANK_ONE) return p->rows * p->cols;
  if (p->kind == FOURIER || p->kind == PAULI) return p->rows;
  return p->kind == ENTRIES || p->kind == SHARD ? 1 : SPARSE_TERMS;
}

static Term fourier_term(const Problem *p, int64_t k, int64_t pixel) {
  int64_t frequency = p->row[k], height = p->height;
  double turns = (double)(frequency % height * (pixel % height)) / (double)height +
                 (double)(frequency / height * (pixel / height)) / (double)p->width;
  return (Term){pixel, p->col[k], cexp(2 * acos(-1) * turns * I) / sqrt((double)p->rows)};
}

/* The one nonzero in row i of the Kronecker product. */
static Term pauli_term(const Problem *p, int64_t k, int64_t i) {
  Term found = {i, i, 1};
  const char *letter = p->strings[k];
  for (int64_t bit = p->rows / 2; bit > 0; bit /= 2, letter++) {
    if (*letter == 'X' || *letter == 'Y') found.j ^= bit;
    if (*letter == 'Y') found.value *= i & bit ? I : -I;
    if (*letter == 'Z' && i & bit) found.value *= -1;
  }
  return found;
}

static Term term(const Problem *p, int64_t k, int64_t t) {
  int64_t at = k * terms_per_measurement(p) + t, i = t % p->rows, j = t / p->rows;
  switch (p->kind) {
    case DENSE: return (Term){i, j, element(p->a, at, p->is_complex)};
    case RANK_ONE:
      return (Term){i, j,
                    element(p->a, i + k * p->rows, p->is_complex) *
                        conj(element(p->c, j + k * p->cols, p->is_complex))};
    case FOURIER: return fourier_term(p, k, t);
    case PAULI: return pauli_term(p, k, t);
    default:
      return (Term){p->row[at] - p->index_base, p->col[at] - p->index_base,
                    p->a ? element(p->a, at, p->is_complex) : 1};
  }
}

#define FOR_EACH_TERM(p, k, t)              \
  for (int64_t k = 0; k < (p)->count; k++) \
    for (int64_t t = 0; t < terms_per_measurement(p); t++)

static void apply(const Problem *p, const double *x, double *b, bool is_complex) {
  FOR_EACH_TERM(p, k, t) {
    Term a = term(p, k, t);
    add_to(b, k, is_complex, conj(a.value) * element(x, a.i + a.j * p->rows, is_complex));
  }
}

static void apply_adjoint(const Problem *p, const double *w, double *x, bool is_complex) {
  FOR_EACH_TERM(p, k, t) {
    Term a = term(p, k, t);
    add_to(x, a.i + a.j * p->rows, is_complex, a.value * element(w, k, is_complex));
  }
}

static void apply_to_factors(const Problem *p, int64_t rank, const double *left,
                             const double *right, double *b) {
  FOR_EACH_TERM(p, k, t) {
    Term a = term(p, k, t);
    for (int64_t r = 0; r < rank; r++) {
      add_to(b, k, p->is_complex,
             conj(a.value * element(right, a.j + r * p->cols, p->is_complex)) *
                 element(left, a.i + r * p->rows, p->is_complex));
    }
  }
}

double complex *reference_apply(const Problem *p, const double complex *x) {
  double *b = NEW(double, 2 * p->count);
  apply(p, (const double *)x, b, true);
  return (double complex *)b;
}

double complex *reference_adjoint(const Problem *p, const double complex *w) {
  double *x = NEW(double, 2 * p->rows * p->cols);
  apply_adjoint(p, (const double *)w, x, true);
  return (double complex *)x;
}

double *reference_norms(const Problem *p) {
  double *norms = NEW(double, p->count);
  FOR_EACH_TERM(p, k, t) norms[k] = hypot(norms[k], cabs(term(p, k, t).value));
  return norms;
}

static int32_t finish(const Problem *p, const char *callback, double *out, int64_t scalars) {
  return p->after_product ? p->after_product(callback, out, scalars * (1 + p->is_complex)) : 0;
}

static int32_t forward(const double *x, double *out, void *user) {
  const Problem *p = user;
  apply(p, x, out, p->is_complex);
  return finish(p, "forward", out, p->count);
}

static int32_t adjoint(const double *w, double *out, void *user) {
  const Problem *p = user;
  apply_adjoint(p, w, out, p->is_complex);
  return finish(p, "adjoint", out, p->rows * p->cols);
}

static int32_t factor_forward(int64_t rank, const double *left, const double *right, double *out,
                              void *user) {
  const Problem *p = user;
  apply_to_factors(p, rank, left, right, out);
  return finish(p, "forward", out, p->count);
}

static int32_t times(int64_t rank, const double *w, const double *v, double *out, void *user) {
  const Problem *p = user;
  FOR_EACH_TERM(p, k, t) {
    Term a = term(p, k, t);
    double complex entry = a.value * element(w, k, p->is_complex);
    for (int64_t r = 0; r < rank; r++) {
      add_to(out, a.i + r * p->rows, p->is_complex,
             entry * element(v, a.j + r * p->cols, p->is_complex));
    }
  }
  return finish(p, "times", out, p->rows * rank);
}

static int32_t adjoint_times(int64_t rank, const double *w, const double *u, double *out,
                             void *user) {
  const Problem *p = user;
  FOR_EACH_TERM(p, k, t) {
    Term a = term(p, k, t);
    double complex entry = conj(a.value * element(w, k, p->is_complex));
    for (int64_t r = 0; r < rank; r++) {
      add_to(out, a.j + r * p->cols, p->is_complex,
             entry * element(u, a.i + r * p->rows, p->is_complex));
    }
  }
  return finish(p, "adjoint_times", out, p->cols * rank);
}

static void draw_terms(Problem *p) {
  int64_t each = terms_per_measurement(p);
  p->terms = each * p->count;
  p->index_base = below(2);
  p->measurement = NEW(int64_t, p->terms);
  p->row = NEW(int64_t, p->terms);
  p->col = NEW(int64_t, p->terms);
  for (int64_t t = 0; t < p->terms; t++) {
    p->measurement[t] = p->index_base + t / each;
    p->row[t] = p->index_base + below(p->rows);
    p->col[t] = p->index_base + below(p->cols);
  }
  if (each > 1) p->a = random_array(p->terms, p->is_complex);
}

static void draw_mask(Problem *p) {
  int64_t cells = p->rows * p->cols, k = 0;
  for (int64_t side = 1; side * side <= p->rows; side++) {
    if (p->rows % side == 0) p->height = side;
  }
  p->width = p->rows / p->height;
  if (p->count > cells) p->count = cells;
  p->mask = NEW(uint8_t, cells);
  p->row = NEW(int64_t, p->count);
  p->col = NEW(int64_t, p->count);
  for (int64_t cell = 0; cell < cells; cell++) {
    if (below(cells - cell) >= p->count - k) continue;
    p->mask[cell] = (uint8_t)(1 + below(255));
    p->row[k] = cell % p->rows;
    p->col[k++] = cell / p->rows;
  }
}

static void draw_strings(Problem *p) {
  int qubits = 1;
  while (2 << qubits <= p->rows) qubits++;
  p->rows = p->cols = 1 << qubits;
  p->strings = NEW(const char *, p->count);
  for (int64_t k = 0; k < p->count; k++) {
    char *letters = NEW(char, qubits + 1);
    for (int q = 0; q < qubits; q++) letters[q] = "IXYZ"[below(4)];
    p->strings[k] = letters;
  }
}

Problem *problem_new(Kind kind, bool is_complex, int64_t rows, int64_t cols, int64_t count) {
  Problem *p = NEW(Problem, 1);
  is_complex = is_complex || kind == FOURIER || kind == PAULI;
  *p = (Problem){
      .kind = kind, .is_complex = is_complex, .rows = rows, .cols = cols, .count = count};
  switch (kind) {
    case DENSE: p->a = random_array(rows * cols * count, is_complex); break;
    case RANK_ONE:
      p->a = random_array(rows * count, is_complex);
      p->c = random_array(cols * count, is_complex);
      break;
    case FOURIER: draw_mask(p); break;
    case PAULI: draw_strings(p); break;
    default: draw_terms(p);
  }
  const double *left = random_array(2 * p->rows, is_complex);
  const double *right = random_array(2 * p->cols, is_complex);
  p->b = NEW(double, p->count * (1 + is_complex));
  p->b_is_complex = is_complex;
  apply_to_factors(p, 2, left, right, p->b);
  for (int64_t k = 0; k < p->count; k++) {
    add_to(p->b, k, is_complex, NOISE * random_scalar(is_complex));
  }
  return p;
}

rcadmm_status problem_operator(const Problem *p, rcadmm_operator **out) {
  int64_t rows = p->rows, cols = p->cols, count = p->count;
  switch (p->kind) {
    case ENTRIES:
      return rcadmm_operator_entries(rows, cols, count, p->row, p->col, p->index_base, out);
    case SHARD:
      return rcadmm_operator_entries_shard(rows, cols, count, p->row, p->col, p->index_base, out);
    case DENSE: return EITHER(rcadmm_operator_dense, p->is_complex)(rows, cols, count, p->a, out);
    case SPARSE:
      return EITHER(rcadmm_operator_sparse, p->is_complex)(
          rows, cols, count, p->terms, p->measurement, p->row, p->col, p->index_base, p->a, out);
    case RANK_ONE:
      return EITHER(rcadmm_operator_rank_one, p->is_complex)(rows, cols, count, p->a, p->c, out);
    case FOURIER: return rcadmm_operator_fourier(p->height, p->width, cols, p->mask, out);
    case PAULI: return rcadmm_operator_pauli(count, p->strings, out);
    case CALLBACK:
      return EITHER(rcadmm_operator_callback, p->is_complex)(rows, cols, count, forward, adjoint,
                                                             (void *)p, out);
    default:
      return EITHER(rcadmm_operator_factor_callback, p->is_complex)(
          rows, cols, count, factor_forward, times, adjoint_times, (void *)p, out);
  }
}

rcadmm_status problem_solve(const Problem *p, const rcadmm_solver *solver,
                            const rcadmm_operator *op, rcadmm_solution **out) {
  return EITHER(rcadmm_solve, p->b_is_complex)(solver, op, p->b, p->count, out);
}
