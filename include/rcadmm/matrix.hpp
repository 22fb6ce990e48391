// Column-major arrays, as results and callbacks give them.

#ifndef RCADMM_MATRIX_HPP
#define RCADMM_MATRIX_HPP

#include <complex>
#include <cstddef>
#include <initializer_list>
#include <limits>
#include <vector>

#include "eigen.hpp"
#include "error.hpp"

namespace rcadmm {

using Index = int64_t;
using Complex = std::complex<double>;

/// Marks a missing cell.
inline constexpr double missing = std::numeric_limits<double>::quiet_NaN();

namespace detail {

inline std::string shape_text(Index rows, Index cols) {
  return std::to_string(rows) + " x " + std::to_string(cols);
}

inline Index cell_count(Index rows, Index cols) {
  constexpr Index most = (std::numeric_limits<std::ptrdiff_t>::max)() / Index{sizeof(Complex)};
  if (rows < 0 || cols < 0) {
    throw Error(RCADMM_ERROR_INVALID_ARGUMENT, "a matrix cannot be " + shape_text(rows, cols));
  }
  if (cols > 0 && rows > most / cols) {
    throw Error(RCADMM_ERROR_OUT_OF_MEMORY,
                "a " + shape_text(rows, cols) + " matrix is too large to hold");
  }
  return rows * cols;
}

// The shape that `a` takes as Eigen's type M. As a vector, it is its columns one after another.
template <class M, class A>
std::pair<Index, Index> eigen_shape(const A &a) {
  constexpr Index fixed_rows = M::RowsAtCompileTime, fixed_cols = M::ColsAtCompileTime;
  const Index rows = fixed_cols == 1 ? a.size() : fixed_rows == 1 ? 1 : a.rows();
  const Index cols = fixed_cols == 1 ? 1 : fixed_rows == 1 ? a.size() : a.cols();
  if ((fixed_rows >= 0 && rows != fixed_rows) || (fixed_cols >= 0 && cols != fixed_cols)) {
    throw Error(RCADMM_ERROR_LENGTH, "a " + shape_text(a.rows(), a.cols()) +
                                         " matrix does not fit an Eigen type of another size");
  }
  return {rows, cols};
}

}  // namespace detail

/// Column-major values that belong to another. Indices are not checked.
template <class T>
class View {
 public:
  View(T *data, Index rows, Index cols = 1) : data_(data), rows_(rows), cols_(cols) {
    detail::cell_count(rows, cols);
  }
  View(const View &) = default;
  /// In a callback, `out = ...` would look like a copy of values and write none.
  View &operator=(const View &) = delete;

  Index rows() const noexcept { return rows_; }
  Index cols() const noexcept { return cols_; }
  Index size() const noexcept { return rows_ * cols_; }
  T *data() const noexcept { return data_; }
  T *begin() const noexcept { return data_; }
  T *end() const noexcept { return data_ + size(); }
  T &operator[](Index k) const noexcept { return data_[k]; }
  T &operator()(Index row, Index col) const noexcept { return data_[row + col * rows_]; }

  /// The same values as an Eigen::Map or Eigen::Ref.
  template <class M, std::enable_if_t<detail::is_eigen_map<M>, int> = 0>
  operator M() const {
    static_assert(detail::is_column_major<M>, "rcadmm: a callback's arrays are column-major");
    const auto [rows, cols] = detail::eigen_shape<M>(*this);
    return M(detail::Plain<M>::Map(typename M::PointerType{data_}, rows, cols));
  }

 private:
  T *data_;
  Index rows_, cols_;
};

/// Column-major values of its own. A vector is a Matrix of one column. Indices are not checked.
template <class T = double>
class Matrix {
 public:
  Matrix() = default;
  explicit Matrix(Index rows, Index cols, T fill = T())
      : values_(static_cast<std::size_t>(detail::cell_count(rows, cols)), fill),
        rows_(rows),
        cols_(cols) {}

  /// Row by row, as on paper: {{1, 2, 3}, {4, 5, 6}}.
  Matrix(std::initializer_list<std::initializer_list<T>> rows)
      : Matrix(static_cast<Index>(rows.size()),
               rows.size() ? static_cast<Index>(rows.begin()->size()) : 0) {
    for (Index i = 0; i < rows_; i++) {
      const auto &row = rows.begin()[i];
      if (static_cast<Index>(row.size()) != cols_) {
        throw Error(RCADMM_ERROR_LENGTH, "row " + std::to_string(i) + " has " +
                                             std::to_string(row.size()) +
                                             " values, but row 0 has " + std::to_string(cols_));
      }
      for (Index j = 0; j < cols_; j++) (*this)(i, j) = row.begin()[j];
    }
  }

  Matrix(const Matrix &) = default;
  /// Leaves `other` 0 x 0, so that its shape still matches its values.
  Matrix(Matrix &&other) noexcept { *this = std::move(other); }
  Matrix &operator=(const Matrix &) = default;
  Matrix &operator=(Matrix &&other) noexcept {
    values_ = std::exchange(other.values_, {});
    rows_ = std::exchange(other.rows_, 0);
    cols_ = std::exchange(other.cols_, 0);
    return *this;
  }

  Index rows() const noexcept { return rows_; }
  Index cols() const noexcept { return cols_; }
  Index size() const noexcept { return rows_ * cols_; }
  T *data() noexcept { return values_.data(); }
  const T *data() const noexcept { return values_.data(); }
  T *begin() noexcept { return data(); }
  const T *begin() const noexcept { return data(); }
  T *end() noexcept { return data() + size(); }
  const T *end() const noexcept { return data() + size(); }
  T &operator[](Index k) noexcept { return data()[k]; }
  const T &operator[](Index k) const noexcept { return data()[k]; }
  T &operator()(Index row, Index col) noexcept { return data()[row + col * rows_]; }
  const T &operator()(Index row, Index col) const noexcept { return data()[row + col * rows_]; }

  /// A copy as an Eigen::Matrix or Eigen::Array, of either storage order.
  template <class M, std::enable_if_t<detail::is_eigen_plain<M>, int> = 0>
  operator M() const {
    const auto [rows, cols] = detail::eigen_shape<M>(*this);
    M copy;
    copy.resize(rows, cols);
    for (Index j = 0; j < cols; j++) {
      for (Index i = 0; i < rows; i++) copy(i, j) = typename M::Scalar(data()[i + j * rows]);
    }
    return copy;
  }

 private:
  std::vector<T> values_;
  Index rows_ = 0, cols_ = 0;
};

}  // namespace rcadmm

#endif
