// Matrix Market files.

#ifndef RCADMM_FILES_HPP
#define RCADMM_FILES_HPP

#include <memory>

#include "entries.hpp"
#include "keys.hpp"

namespace rcadmm {

/// The observed entries of a file, read whole. It is immutable, so copies are cheap.
class MatrixFile {
 public:
  explicit MatrixFile(const std::string &path) {
    rcadmm_matrix *made = nullptr;
    check(rcadmm_matrix_read(detail::c_text("path", path), &made));
    handle_.reset(made, rcadmm_matrix_free);
  }

  Index rows() const { return get_int("rows"); }
  Index cols() const { return get_int("cols"); }
  Index count() const { return get_int("count"); }
  /// If so, T below must be Complex.
  bool is_complex() const { return get_int("complex") != 0; }

  /// The entries in the file's order, for Solver::solve.
  template <class T = double>
  Entries<T> entries() const {
    const auto size = static_cast<std::size_t>(count());
    Entries<T> out{rows(), cols(), std::vector<Index>(size), std::vector<Index>(size),
                   std::vector<T>(size)};
    check(detail::pick<T>(rcadmm_matrix_entries, rcadmm_matrix_entries_complex)(
        handle_.get(), out.row.data(), out.col.data(), 0, detail::doubles(out.value.data()),
        count()));
    return out;
  }

  /// Every cell, with `absent` where the file has no entry; by default, for Solver::complete.
  template <class T = double>
  Matrix<T> dense(double absent = missing) const {
    Matrix<T> x(rows(), cols());
    check(detail::pick<T>(rcadmm_matrix_dense, rcadmm_matrix_dense_complex)(
        handle_.get(), absent, detail::doubles(x.data()), x.size()));
    return x;
  }

 private:
  Index get_int(const char *key) const {
    return detail::get(rcadmm_matrix_get_int, handle_.get(), key);
  }

  std::shared_ptr<rcadmm_matrix> handle_;
};

/// Writes an array file, in which NaN marks a missing cell.
template <class X>
void write_dense(const std::string &path, const X &x) {
  using T = detail::Scalar<X>;
  const detail::Input<T> values(x);
  check(detail::pick<T>(rcadmm_write_dense, rcadmm_write_dense_complex)(
      detail::c_text("path", path), values.rows(), values.cols(), detail::doubles(values.data())));
}

/// Writes Entries, or an Eigen sparse matrix, as a coordinate file.
template <class E = Entries<>>
void write_entries(const std::string &path, const E &observed) {
  const auto &entries = detail::as_entries(observed);
  using T = detail::Element<decltype(entries.value)>;
  check(detail::pick<T>(rcadmm_write_entries, rcadmm_write_entries_complex)(
      detail::c_text("path", path), entries.rows, entries.cols, detail::entry_count(entries),
      entries.row.data(), entries.col.data(), 0, detail::doubles(entries.value.data())));
}

}  // namespace rcadmm

#endif
