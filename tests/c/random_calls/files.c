/* The action on files. */
#include <string.h>

#include "world.h"

void write_and_read(void) {
  bool is_complex = one_in(3), as_entries = one_in(2);
  int64_t rows = 1 + below(5), cols = 1 + below(5), base = below(2), before = spoiled;
  int64_t count = as_entries ? below(10) : rows * cols;
  const int64_t *row = rough_indices(count, rows, base), *col = rough_indices(count, cols, base);
  const double *values = rough_array(count, is_complex);
  const char *path = scratch_holding("not a matrix\n");
  bool written = as_entries ? TRY(EITHER(rcadmm_write_entries, is_complex)(
                                  EDGY(path), edgy_size(rows), edgy_size(cols), edgy_size(count),
                                  EDGY(row), EDGY(col), edgy_base(base), EDGY(values)))
                            : TRY(EITHER(rcadmm_write_dense, is_complex)(
                                  EDGY(path), edgy_size(rows), edgy_size(cols), EDGY(values)));

  rcadmm_matrix *matrix;
  bool read = TRY_MAKING(matrix, rcadmm_matrix_read(path, &matrix));
  CHECK_THAT(read == written, "written %d, but read %d: %s", written, read, rcadmm_last_error());
  int64_t stored, *row_read = NEW(int64_t, count), *col_read = NEW(int64_t, count);
  if (TRY(rcadmm_matrix_get_int(EDGY(matrix), edgy_key("count"), EDGY(&stored)))) {
    CHECK(stored <= count);
  }

  bool as_complex = one_in(4) ? !is_complex : is_complex;
  double *values_read = random_array(count, as_complex), *x = random_array(rows * cols, as_complex);
  if (TRY(EITHER(rcadmm_matrix_entries, as_complex)(EDGY(matrix), EDGY(row_read), EDGY(col_read),
                                                    edgy_base(base), EDGY(values_read),
                                                    edgy_length(count))) &&
      as_entries && as_complex == is_complex && spoiled == before) {
    CHECK(memcmp(row_read, row, (size_t)count * sizeof *row) == 0);
    CHECK(memcmp(col_read, col, (size_t)count * sizeof *col) == 0);
    CHECK(memcmp(values_read, values, (size_t)(count * (1 + is_complex)) * sizeof *values) == 0);
  }
  TRY(EITHER(rcadmm_matrix_dense, as_complex)(EDGY(matrix), edge_real(), EDGY(x),
                                              edgy_length(rows * cols)));
  rcadmm_matrix_free(matrix);
}
