#include "output.hpp"

#include <algorithm>

namespace gateway {

Array zeros(Shape shape, bool complex) {
  if (shape.cells() > PTRDIFF_MAX / 32) throw std::bad_alloc();
  const auto rows = static_cast<mwSize>(shape.rows), cols = static_cast<mwSize>(shape.cols);
#ifdef HAVE_OCTAVE
  // Octave 7 allocates only half of an interleaved complex matrix.
  const mwSize allocated_rows = complex ? 2 * rows : rows;
#else
  const mwSize allocated_rows = rows;
#endif
  Array array(mxCreateDoubleMatrix(allocated_rows, cols, complex ? mxCOMPLEX : mxREAL));
  mxSetM(array.get(), rows);
  return array;
}

Array matrix(Shape shape, bool complex, const double *values) {
  Array array = zeros(shape, complex);
  std::copy_n(values, shape.cells() * (complex ? 2 : 1), data(array));
  return array;
}

Array column(const std::vector<double> &values) {
  return matrix({static_cast<int64_t>(values.size()), 1}, false, values.data());
}

Array pair(Shape size) {
  const double values[] = {static_cast<double>(size.rows), static_cast<double>(size.cols)};
  return matrix({1, 2}, false, values);
}

Array number(double value) { return Array(mxCreateDoubleScalar(value)); }

Array text(const char *value) { return Array(mxCreateString(value)); }

Array cell_column(std::vector<Array> items) {
  Array array(mxCreateCellMatrix(static_cast<mwSize>(items.size()), 1));
  mwIndex index = 0;
  for (Array &item : items) mxSetCell(array.get(), index++, item.release());
  return array;
}

Array record() { return Array(mxCreateStructMatrix(1, 1, 0, nullptr)); }

void put(const Array &target, const char *field, Array value) {
  const int index = mxAddField(target.get(), field);
  if (index < 0) throw std::bad_alloc();
  mxSetField(target.get(), 0, field, value.release());
}

}  // namespace gateway
