// Turns a caller's container, Matrix, View or Eigen expression into what the C functions take.

#ifndef RCADMM_INPUT_HPP
#define RCADMM_INPUT_HPP

#include <iterator>

#include "matrix.hpp"

namespace rcadmm::detail {

template <class A, class = void>
struct ElementOf {
  using type = typename std::iterator_traits<decltype(std::begin(std::declval<A &>()))>::value_type;
};
template <class A>
struct ElementOf<A, std::void_t<Plain<A>>> {
  using type = typename A::Scalar;
};
template <class A>
using Element = typename ElementOf<const A>::type;

template <class T>
inline constexpr bool is_complex = false;
template <class T>
inline constexpr bool is_complex<std::complex<T>> = true;

// The library's scalar for the values of A.
template <class A>
using Scalar = std::conditional_t<is_complex<Element<A>>, Complex, double>;

// As a default template argument, it lets a braced list stand for an array.
using RealList = std::initializer_list<double>;

template <class A, class = void>
inline constexpr bool has_shape = false;
template <class A>
inline constexpr bool has_shape<A, std::void_t<decltype(std::declval<A>().cols())>> = true;

template <class A, class T, class = void>
inline constexpr bool is_contiguous = false;
template <class A, class T>
inline constexpr bool is_contiguous<A, T, std::void_t<decltype(std::data(std::declval<A &>()))>> =
    std::is_same_v<decltype(std::data(std::declval<const A &>())), const T *> ||
    std::is_same_v<A, View<T>>;

// An argument as column-major values of type T: borrowed if it is that already, and else a copy.
template <class T>
class Input {
 public:
  template <class A>
  Input(const A &a) {
    static_assert(!is_eigen_sparse<A>, "rcadmm: this argument must be dense");
    static_assert(!has_shape<A> || is_eigen_dense<A> || std::is_same_v<A, Matrix<Element<A>>> ||
                      std::is_same_v<A, View<Element<A>>> ||
                      std::is_same_v<A, View<const Element<A>>>,
                  "rcadmm: the layout of this matrix type is unknown; pass an rcadmm::View");
    if constexpr (has_shape<A>) {
      rows_ = a.rows();
      cols_ = a.cols();
    } else {
      rows_ = static_cast<Index>(std::size(a));
    }
    take(a);
  }
  Input(std::initializer_list<T> list) : copy_(list), rows_(static_cast<Index>(list.size())) {}

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  Index size() const { return rows_ * cols_; }
  bool is_vector() const { return rows_ == 1 || cols_ == 1; }

  // Never NULL, to which some C functions give a meaning.
  const T *data() const {
    static const T nothing{};
    return size() == 0 ? &nothing : borrowed_ ? borrowed_ : copy_.data();
  }

  void require_size(const char *name, Index wanted, const char *reason) const {
    if (size() == wanted) return;
    throw Error(RCADMM_ERROR_LENGTH, std::string("`") + name + "` has " + std::to_string(size()) +
                                         " values, but needs " + std::to_string(wanted) + ": " +
                                         reason);
  }

  void require_shape(const char *name, Index rows, Index cols, const char *reason) const {
    if (rows_ == rows && cols_ == cols) return;
    throw Error(RCADMM_ERROR_LENGTH, std::string("`") + name + "` is " + shape_text(rows_, cols_) +
                                         ", but must be " + shape_text(rows, cols) + ": " + reason);
  }

 private:
  template <class A>
  void take(const A &a) {
    if constexpr (is_eigen_dense<A>) {
      if constexpr (is_eigen_plain<A> && is_column_major<A> && std::is_same_v<Element<A>, T>) {
        borrowed_ = a.data();
      } else {
        const auto &values = a.eval();
        copy_.reserve(static_cast<std::size_t>(size()));
        for (Index j = 0; j < cols_; j++) {
          for (Index i = 0; i < rows_; i++) append(values(i, j));
        }
      }
    } else if constexpr (is_contiguous<A, T>) {
      borrowed_ = std::data(a);
    } else {
      copy_.reserve(static_cast<std::size_t>(size()));
      for (const Element<A> value : a) append(value);
    }
  }

  template <class E>
  void append(E value) {
    static_assert(std::is_arithmetic_v<E> || is_complex<E>, "rcadmm: values must be numbers");
    static_assert(is_complex<T> || !is_complex<E>, "rcadmm: this argument must be real");
    static_assert(!std::is_same_v<T, Index> || std::is_integral_v<E>,
                  "rcadmm: indices must be integers");
    if constexpr (std::is_same_v<T, uint8_t>) {
      copy_.push_back(value != E());
    } else if constexpr (is_complex<T> && !is_complex<E>) {
      copy_.emplace_back(static_cast<double>(value));
    } else {
      copy_.push_back(static_cast<T>(value));
    }
  }

  const T *borrowed_ = nullptr;
  std::vector<T> copy_;
  Index rows_ = 0, cols_ = 1;
};

using Indices = Input<Index>;

// The number of (row[k], col[k]) positions.
inline Index position_count(const Indices &row, const Indices &col) {
  col.require_size("col", row.size(), "one for each of `row`");
  return row.size();
}

// The scalar that holds the values of both A and B.
template <class A, class B>
using CommonScalar = std::conditional_t<is_complex<Element<A>>, Complex, Scalar<B>>;

// A C function or its _complex twin.
template <class T, class F>
F *pick(F *real, F *complex) {
  static_assert(std::is_same_v<T, double> || std::is_same_v<T, Complex>,
                "rcadmm: the scalar must be double or rcadmm::Complex");
  return is_complex<T> ? complex : real;
}

// The standard lays out a std::complex as its real and imaginary parts.
template <class T>
auto *doubles(T *values) {
  return reinterpret_cast<std::conditional_t<std::is_const_v<T>, const double, double> *>(values);
}

}  // namespace rcadmm::detail

#endif
