// The observed entries of a matrix, as triplets.

#ifndef RCADMM_ENTRIES_HPP
#define RCADMM_ENTRIES_HPP

#include "input.hpp"

namespace rcadmm {

/// value[k] was observed at (row[k], col[k]). A zero counts, and so does each repeat.
/// Wherever Entries are taken, so is an Eigen sparse matrix, whose stored entries are the observed.
template <class T = double>
struct Entries {
  Index rows = 0, cols = 0;
  std::vector<Index> row, col;
  std::vector<T> value;
};

namespace detail {

template <class T>
const Entries<T> &as_entries(const Entries<T> &entries) {
  Input<T>(entries.value)
      .require_size("value", position_count(entries.row, entries.col), "one for each position");
  return entries;
}

template <class A, std::enable_if_t<is_eigen_sparse<A>, int> = 0>
Entries<Scalar<A>> as_entries(const A &sparse) {
  const Plain<A> &stored = sparse;
  Entries<Scalar<A>> entries{stored.rows(), stored.cols(), {}, {}, {}};
  for (Index outer = 0; outer < stored.outerSize(); outer++) {
    for (typename Plain<A>::InnerIterator entry(stored, outer); entry; ++entry) {
      entries.row.push_back(entry.row());
      entries.col.push_back(entry.col());
      entries.value.emplace_back(entry.value());
    }
  }
  return entries;
}

template <class T>
Index entry_count(const Entries<T> &entries) {
  return static_cast<Index>(entries.value.size());
}

}  // namespace detail
}  // namespace rcadmm

#endif
