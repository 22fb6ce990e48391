/* Actions on solutions. */
#include <math.h>

#include "world.h"

void read_solution(void) {
  const rcadmm_solution *solution = PICK(world.solutions);
  const char *key = "rank", *text;
  int32_t type;
  int64_t integer, room = below(30);
  double real, *values = NEW(double, room);
  int64_t index = edgy_size(below(rcadmm_result_count()));
  TRY(rcadmm_result_info(index, EDGY(&key), EDGY(&type), EDGY(&text)));
  int answers = TRY(rcadmm_solution_get_int(EDGY(solution), edgy_key(key), EDGY(&integer)));
  answers += TRY(rcadmm_solution_get_real(EDGY(solution), edgy_key(key), EDGY(&real)));
  answers += TRY(rcadmm_solution_get_text(EDGY(solution), edgy_key(key), EDGY(&text)));
  answers += TRY(rcadmm_solution_get_array(EDGY(solution), edgy_key(key), EDGY(values),
                                           edgy_length(room), EDGY(&integer)));
  CHECK(answers <= 1);
  if (!solution) return;

  bool is_complex = one_in(2);
  int64_t rows = int_of(solution, "rows"), cols = int_of(solution, "cols");
  int64_t rank = int_of(solution, "rank");
  double *u = random_array(rows * rank, is_complex), *v = random_array(cols * rank, is_complex);
  double *s = NEW(double, rank), *global = random_array(1, is_complex);
  TRY(EITHER(rcadmm_solution_factors, is_complex)(EDGY(solution), EDGY(u), edgy_length(rows * rank),
                                                  EDGY(s), edgy_length(rank), EDGY(v),
                                                  edgy_length(cols * rank)));
  TRY(EITHER(rcadmm_solution_offsets, is_complex)(EDGY(solution), EDGY(global), EDGY(u),
                                                  edgy_length(rows), EDGY(v), edgy_length(cols)));
  verify_form(solution);
}

static void measure(const rcadmm_solution *solution, bool is_complex, const double complex *x,
                    double size) {
  Operator op = PICK(world.operators);
  if (!op.handle) return;
  int64_t count = op.problem->count;
  double *b = random_array(count, is_complex);
  if (TRY(EITHER(rcadmm_solution_measure, is_complex)(EDGY(solution), EDGY(op.handle), EDGY(b),
                                                      edgy_length(count)))) {
    double gain = norm_of(unpacked(reference_norms(op.problem), count, false), count);
    check_values(b, is_complex, reference_apply(op.problem, x), count, fmax(gain, 1) * size);
  }
}

void evaluate_solution(void) {
  const rcadmm_solution *solution = PICK(world.solutions);
  if (!solution) return;
  bool is_complex = one_in(2);
  int64_t rows = int_of(solution, "rows"), cols = int_of(solution, "cols");
  double size, *dense = random_array(rows * cols, is_complex);
  const double complex *x = predicted_cells(solution, &size);
  if (TRY(EITHER(rcadmm_solution_dense, is_complex)(EDGY(solution), EDGY(dense),
                                                    edgy_length(rows * cols)))) {
    check_values(dense, is_complex, x, rows * cols, size);
  }

  int64_t count = below(6), base = below(2), *row = rough_indices(count, rows, base);
  int64_t *col = rough_indices(count, cols, base);
  double *values = random_array(count, is_complex);
  count = edgy_size(count);
  base = edgy_base(base);
  if (TRY(EITHER(rcadmm_solution_predict, is_complex)(EDGY(solution), count, EDGY(row), EDGY(col),
                                                      base, EDGY(values)))) {
    for (int64_t k = 0; k < count; k++) {
      const double complex *cell = x + (row[k] - base) + (col[k] - base) * rows;
      check_values(values + k * (1 + is_complex), is_complex, cell, 1, size);
    }
  }
  x = multiplied_out(solution, &size);
  measure(solution, is_complex, x, size);
}

static void reload(const rcadmm_solution *old) {
  int64_t count;
  if (!TRY(rcadmm_solution_to_bytes(EDGY(old), NULL, 0, &count))) return;
  uint8_t *bytes = NEW(uint8_t, count);
  if (!TRY(rcadmm_solution_to_bytes(old, EDGY(bytes), edgy_length(count), NULL))) return;
  CHECK(rcadmm_solution_to_bytes(old, bytes, count, NULL) == RCADMM_OK);
  rcadmm_solution *back;
  CHECK(rcadmm_solution_from_bytes(bytes, below(count), &back) == RCADMM_ERROR_FORMAT && !back);
  CHECK(rcadmm_solution_from_bytes(bytes, count, &back) == RCADMM_OK);
  verify_form(back);
  keep(back);
}

void build_solution(void) {
  const rcadmm_solution *old = PICK(world.solutions);
  if (one_in(3)) {
    reload(old);
    return;
  }
  rcadmm_solution *built;
  bool is_complex = one_in(3);
  if (old && one_in(2)) {
    bool offsets = !one_in(3);
    const double *global = offsets ? rough_array(1, is_complex) : NULL;
    const double *of_rows = offsets ? rough_array(int_of(old, "rows"), is_complex) : NULL;
    const double *of_cols = offsets ? rough_array(int_of(old, "cols"), is_complex) : NULL;
    double ridge = one_in(3) ? edge_real() : 0.1, offset_ridge = one_in(3) ? edge_real() : 0.1;
    TRY_MAKING(built, EITHER(rcadmm_solution_restore, is_complex)(EDGY(old), EDGY(global),
                                                                  EDGY(of_rows), EDGY(of_cols),
                                                                  ridge, offset_ridge, &built));
  } else {
    int64_t rows = 1 + below(7), cols = 1 + below(7), rank = 1 + below(8);
    const double *left = rough_array(rows * rank, is_complex);
    const double *right = rough_array(cols * rank, is_complex);
    TRY_MAKING(built, EITHER(rcadmm_solution_from_factors, is_complex)(
                          edgy_size(rows), edgy_size(cols), edgy_size(rank), EDGY(left),
                          EDGY(right), &built));
  }
  if (built) verify_form(built);
  keep(built);
}

void fold_in(void) {
  const rcadmm_solution *old = PICK(world.solutions);
  if (!old) return;
  bool is_complex = one_in(3), new_rows = one_in(2);
  int64_t lines = 1 + below(4), count = 1 + below(12), base = below(2);
  Problem p = {.kind = ENTRIES, .b_is_complex = is_complex, .count = count, .index_base = base};
  p.rows = new_rows ? lines : int_of(old, "rows");
  p.cols = new_rows ? int_of(old, "cols") : lines;
  p.row = rough_indices(count, p.rows, base);
  p.col = rough_indices(count, p.cols, base);
  p.b = rough_array(count, is_complex);

  rcadmm_solution *folded;
  int64_t before = spoiled;
  if (!TRY_MAKING(folded, (new_rows ? EITHER(rcadmm_solution_fold_in_rows, is_complex)
                                    : EITHER(rcadmm_solution_fold_in_cols, is_complex))(
                              EDGY(old), edgy_size(lines), edgy_size(count), EDGY(p.row),
                              EDGY(p.col), edgy_base(base), EDGY(p.b), &folded))) {
    return;
  }
  if (spoiled == before) {
    verify_fit(folded, &p, NULL);
  } else {
    verify_form(folded);
  }
  keep(folded);
}
