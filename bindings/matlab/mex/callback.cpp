#include "callback.hpp"

#include <algorithm>

namespace gateway {
namespace {

// Octave's trap loses an error's message and identifier, so the shim returns errors as values.
Array call_shim(std::vector<mxArray *> arguments) {
  mxArray *outputs[2] = {};
  const Array trapped(mexCallMATLABWithTrap(2, outputs, static_cast<int>(arguments.size()),
                                            arguments.data(), "rcadmm.internal.guarded"));
  if (trapped) throw Failure{"rcadmm:callback", "a callback was aborted"};
  Array result(outputs[0]), error(outputs[1]);
  if (!mxIsEmpty(error.get())) throw UserError{error.release()};
  return result;
}

std::string describe(Shape shape) {
  return decimal(shape.rows) + "-by-" + decimal(shape.cols);
}

}  // namespace

Array call_user(const Input &owner, const char *name, std::initializer_list<mxArray *> arguments) {
  const Array label = text(name);
  std::vector<mxArray *> all{label.get(), owner[name].get()};
  all.insert(all.end(), arguments);
  return call_shim(std::move(all));
}

void copy_result(const Array &result, const char *name, Shape shape, bool complex, double *out) {
  const Input given(result.get(), std::string("the result of ") + name);
  const Shape found = given.shape();
  const bool is_transposed = shape.cols > 1 && found.cols > 1 && found.rows != shape.rows;
  if (given.count() != shape.cells() || is_transposed) {
    throw Failure{"rcadmm:callback", std::string(name) + " returned a " + describe(found) +
                                         " array, but must return a " + describe(shape) + " one"};
  }
  if (given.is_complex() && !complex) {
    throw Failure{"rcadmm:callback",
                  std::string(name) + " returned complex values in a real problem; take their " +
                      "real part, or see 'complex' in help rcadmm.operator"};
  }
  std::copy_n(given.values(shape.cells(), complex), shape.cells() * (complex ? 2 : 1), out);
}

void poll_host() { call_shim({}); }

}  // namespace gateway
