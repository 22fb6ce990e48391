/* Actions on operators. */
#include <math.h>

#include "world.h"

static int32_t misbehave(const char *callback, double *out, int64_t length) {
  (void)callback;
  perhaps_call_back();
  if (one_in(3000)) out[below(length)] = NAN;
  return one_in(3000);
}

static Problem *rough_problem(void) {
  Kind kind = one_in(3) ? ENTRIES : (Kind)below(KIND_COUNT);
  int64_t most = one_in(8) ? 16 : 7, rows = 1 + below(most);
  int64_t cols = one_in(3) ? rows : 1 + below(most), count = 1 + below(2 * rows * cols);
  Problem *p = problem_new(kind, one_in(3), rows, cols, count);
  int64_t parts = 1 + p->is_complex;
  if (kind == CALLBACK || kind == FACTOR_CALLBACK) {
    p->after_product = misbehave;
  } else if (p->terms) {
    roughen_indices(one_in(2) ? p->row : p->col, p->terms);
  }
  if (p->a) {
    int64_t each = kind == DENSE ? rows * cols : kind == RANK_ONE ? rows : p->terms / count;
    roughen_values(p->a, each * count * parts);
  }
  return p;
}

static Problem with_edgy_arguments(Problem p) {
  int64_t *sizes[] = {&p.rows, &p.cols, &p.count, &p.terms, &p.height, &p.width};
  for (int k = 0; k < LENGTH(sizes); k++) *sizes[k] = edgy_size(*sizes[k]);
  p.index_base = edgy_base(p.index_base);
  p.measurement = EDGY(p.measurement);
  p.row = EDGY(p.row);
  p.col = EDGY(p.col);
  p.a = EDGY(p.a);
  p.c = EDGY(p.c);
  p.mask = EDGY(p.mask);
  p.strings = EDGY(p.strings);
  return p;
}

void make_operator(void) {
  const Problem *problem = rough_problem();
  rcadmm_operator *op;
  Problem edgy = with_edgy_arguments(*problem);
  TRY_MAKING(op, problem_operator(&edgy, &op));
  rcadmm_operator_free(op);

  if (!TRY_MAKING(op, problem_operator(problem, &op))) return;
  const char *const keys[] = {"rows", "cols", "count"};
  int64_t expected[] = {problem->rows, problem->cols, problem->count}, which = below(3), value;
  if (TRY(rcadmm_operator_get_int(EDGY(op), edgy_key(keys[which]), EDGY(&value)))) {
    CHECK(value == expected[which]);
  }
  Operator *slot = &PICK(world.operators);
  rcadmm_operator_free(slot->handle);
  *slot = (Operator){op, problem};
}

void apply_operator(void) {
  Operator op = PICK(world.operators);
  if (!op.handle) return;
  const Problem *p = op.problem;
  bool is_complex = one_in(2), forward = one_in(2);
  int64_t cells = p->rows * p->cols, from = forward ? cells : p->count;
  int64_t to = forward ? p->count : cells;
  double *input = rough_array(from, is_complex), *output = NEW(double, to * (1 + is_complex));
  if (!TRY((forward ? EITHER(rcadmm_operator_apply, is_complex)
                    : EITHER(rcadmm_operator_adjoint, is_complex))(
          EDGY(op.handle), EDGY(input), edgy_size(from), EDGY(output), edgy_length(to)))) {
    return;
  }
  const double complex *given = unpacked(input, from, is_complex);
  double gain = norm_of(unpacked(reference_norms(p), p->count, false), p->count);
  check_values(output, is_complex, (forward ? reference_apply : reference_adjoint)(p, given), to,
               fmax(gain, 1) * norm_of(given, from));
}
