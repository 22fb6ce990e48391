// The C callbacks of matrix-free operators, which give each bare pointer its shape.

#ifndef RCADMM_OPERATOR_CALLBACKS_HPP
#define RCADMM_OPERATOR_CALLBACKS_HPP

#include <functional>

#include "matrix.hpp"

namespace rcadmm::detail {

template <class T>
View<const T> view(const double *values, Index rows, Index cols = 1) {
  return {reinterpret_cast<const T *>(values), rows, cols};
}

template <class T>
View<T> view(double *values, Index rows, Index cols = 1) {
  return {reinterpret_cast<T *>(values), rows, cols};
}

// Runs `body` on the callbacks that a `user` pointer stands for.
template <class Callbacks, class F>
int32_t with_callbacks(void *user, F body) noexcept {
  return Call::proceed([&] { body(*static_cast<const Callbacks *>(user)); });
}

template <class T>
struct ApplyCallbacks {
  using Function = std::function<void(View<const T>, View<T>)>;

  Index rows, cols, count;
  Function forward, adjoint;

  static int32_t call_forward(const double *x, double *out, void *user) {
    return with_callbacks<ApplyCallbacks>(user, [=](const auto &op) {
      op.forward(view<T>(x, op.rows, op.cols), view<T>(out, op.count));
    });
  }

  static int32_t call_adjoint(const double *w, double *out, void *user) {
    return with_callbacks<ApplyCallbacks>(user, [=](const auto &op) {
      op.adjoint(view<T>(w, op.count), view<T>(out, op.rows, op.cols));
    });
  }
};

template <class T>
struct FactorCallbacks {
  using Function = std::function<void(View<const T>, View<const T>, View<T>)>;

  Index rows, cols, count;
  Function forward, times, adjoint_times;

  static int32_t call_forward(Index rank, const double *left, const double *right, double *out,
                              void *user) {
    return with_callbacks<FactorCallbacks>(user, [=](const auto &op) {
      op.forward(view<T>(left, op.rows, rank), view<T>(right, op.cols, rank),
                 view<T>(out, op.count));
    });
  }

  static int32_t call_times(Index rank, const double *w, const double *v, double *out, void *user) {
    return with_callbacks<FactorCallbacks>(user, [=](const auto &op) {
      op.times(view<T>(w, op.count), view<T>(v, op.cols, rank), view<T>(out, op.rows, rank));
    });
  }

  static int32_t call_adjoint_times(Index rank, const double *w, const double *u, double *out,
                                    void *user) {
    return with_callbacks<FactorCallbacks>(user, [=](const auto &op) {
      op.adjoint_times(view<T>(w, op.count), view<T>(u, op.rows, rank),
                       view<T>(out, op.cols, rank));
    });
  }
};

template <class T>
using ApplyFunction = typename ApplyCallbacks<T>::Function;
template <class T>
using FactorFunction = typename FactorCallbacks<T>::Function;

}  // namespace rcadmm::detail

#endif
