// The library's operator for a struct from rcadmm.operator.
#ifndef RCADMM_MEX_OPERATOR_HPP
#define RCADMM_MEX_OPERATOR_HPP

#include "callback.hpp"
#include "handle.hpp"

namespace gateway {

class Operator {
 public:
  // `complex_data` says that X or the measurements are complex, whatever the operator is.
  Operator(Input description, bool complex_data, Barrier &barrier);
  // The library keeps this object's address.
  Operator(const Operator &) = delete;
  Operator &operator=(const Operator &) = delete;

  const rcadmm_operator *get() const { return handle_.get(); }
  Shape shape() const { return shape_; }
  int64_t count() const { return count_; }
  bool is_complex() const { return complex_; }

 private:
  Handle<rcadmm_operator> from_functions();
  Handle<rcadmm_operator> from_factor_functions();

  struct Argument {
    const double *values;
    Shape shape;
  };
  int32_t call(const char *name, Argument first, Argument second, double *out, Shape out_shape);

  Input description_;
  Barrier &barrier_;
  Shape shape_{};
  int64_t count_ = 0;
  bool complex_;
  Handle<rcadmm_operator> handle_;
};

}  // namespace gateway

#endif
