// Makes the host's arrays. They are freed at once, since a long solve makes very many.
#ifndef RCADMM_MEX_OUTPUT_HPP
#define RCADMM_MEX_OUTPUT_HPP

#include <memory>

#include "input.hpp"

namespace gateway {

struct Destroy {
  void operator()(mxArray *array) const { mxDestroyArray(array); }
};

using Array = std::unique_ptr<mxArray, Destroy>;

Array zeros(Shape shape, bool complex);
Array matrix(Shape shape, bool complex, const double *values);
Array column(const std::vector<double> &values);
Array pair(Shape size);
Array number(double value);
Array text(const char *value);
Array cell_column(std::vector<Array> items);

// A struct, whose fields `put` adds.
Array record();
void put(const Array &target, const char *field, Array value);

inline double *data(const Array &array) { return static_cast<double *>(mxGetData(array.get())); }

}  // namespace gateway

#endif
