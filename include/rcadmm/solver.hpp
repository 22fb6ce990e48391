// Options, weights, a start and callbacks, and the solves that use them.

#ifndef RCADMM_SOLVER_HPP
#define RCADMM_SOLVER_HPP

#include <algorithm>
#include <cmath>

#include "solver_callbacks.hpp"

namespace rcadmm {

/// One of option_keys(), with an integer, a bool, a real number or a text.
class Option {
 public:
  template <class V>
  Option(std::string key, const V &value) : key_(std::move(key)) {
    if constexpr (std::is_integral_v<V>) {
      value_ = static_cast<Index>(value);
    } else if constexpr (std::is_floating_point_v<V>) {
      value_ = static_cast<double>(value);
    } else {
      value_ = std::string(value);
    }
  }

 private:
  friend class Solver;

  rcadmm_status set_in(rcadmm_solver *solver) const {
    const char *key = detail::c_text("key", key_);
    if (auto *n = std::get_if<Index>(&value_)) return rcadmm_solver_set_int(solver, key, *n);
    if (auto *x = std::get_if<double>(&value_)) return rcadmm_solver_set_real(solver, key, *x);
    const std::string &text = std::get<std::string>(value_);
    return rcadmm_solver_set_text(solver, key, detail::c_text("value", text));
  }

  std::string key_;
  std::variant<Index, double, std::string> value_;
};

/// It moves but does not copy. Threads may solve with one at once, while none is changing it.
class Solver {
 public:
  Solver() {
    rcadmm_solver *made = nullptr;
    check(rcadmm_solver_new(&made));
    handle_.reset(made);
  }

  /// Solver{{"rank", 2}, {"method", "admm"}}
  Solver(std::initializer_list<Option> options) : Solver() {
    for (const Option &option : options) check(option.set_in(handle()));
  }

  template <class V>
  Solver &set(const std::string &key, const V &value) {
    return checked(Option(key, value).set_in(handle()));
  }

  /// Returns an option to its default, which for some is to be unset.
  Solver &reset(const std::string &key) {
    return checked(rcadmm_solver_reset(handle(), detail::c_text("key", key)));
  }

  /// An integer option, unless it is unset.
  std::optional<Index> get_int(const std::string &key) const {
    const Index value = detail::get(rcadmm_solver_get_int, handle(), key);
    return value == -1 ? std::nullopt : std::optional(value);
  }

  /// A real option, unless it is unset.
  std::optional<double> get_real(const std::string &key) const {
    const double value = detail::get(rcadmm_solver_get_real, handle(), key);
    return std::isnan(value) ? std::nullopt : std::optional(value);
  }

  std::string get_text(const std::string &key) const {
    return detail::get(rcadmm_solver_get_text, handle(), key);
  }

  /// One weight for each measurement, or for complete() one for each cell.
  Solver &set_weights(const detail::Input<double> &weights) {
    return checked(rcadmm_solver_set_weights(handle(), weights.data(), weights.size()));
  }

  Solver &clear_weights() { return checked(rcadmm_solver_set_weights(handle(), nullptr, 0)); }

  /// Requires c(X) = d exactly, for any operator of X's shape.
  template <class D = detail::RealList>
  Solver &set_equalities(Operator c, const D &d) {
    using T = detail::Scalar<D>;
    // To the C function, the NULL of an operator that was moved from would mean no equalities.
    if (!c.handle()) throw Error(RCADMM_ERROR_NULL_POINTER, "`c` has been moved from");
    const detail::Input<T> values(d);
    const auto set =
        detail::pick<T>(rcadmm_solver_set_equalities, rcadmm_solver_set_equalities_complex);
    check(set(handle(), c.handle(), detail::doubles(values.data()), values.size()));
    equalities_ = std::move(c);
    return *this;
  }

  Solver &clear_equalities() {
    check(rcadmm_solver_set_equalities(handle(), nullptr, nullptr, 0));
    equalities_.reset();
    return *this;
  }

  /// Starts from this X, of any rank.
  Solver &set_start(const Solution &start) {
    // To the C function, the NULL of a solution that was moved from would mean no start.
    if (!start.handle()) throw Error(RCADMM_ERROR_NULL_POINTER, "`start` has been moved from");
    return checked(rcadmm_solver_set_start(handle(), start.handle()));
  }

  Solver &clear_start() { return checked(rcadmm_solver_set_start(handle(), nullptr)); }

  /// Calls `callback(const Solution &current)` after each iteration. It returns nothing, or true
  /// to stop the solve, and may keep a copy of `current`.
  template <class F>
  Solver &set_callback(F callback) {
    if constexpr (std::is_void_v<std::invoke_result_t<F &, const Solution &>>) {
      return set_callback([watch = std::move(callback)](const Solution &current) mutable {
        watch(current);
        return false;
      });
    } else {
      callbacks_.iteration = detail::share<detail::IterationFunction>(std::move(callback));
      return connect_iteration();
    }
  }

  Solver &clear_callback() { return set_callback(detail::IterationFunction()); }

  /// Sends each line of the `verbose` table to `log(const std::string &line)`, not to stderr.
  Solver &set_log(detail::LogFunction log) {
    callbacks_.log = detail::share(std::move(log));
    check(rcadmm_solver_set_log(handle(), callbacks_.log ? Callbacks::call_log : nullptr,
                                callbacks_.log.get()));
    return connect_iteration();
  }

  Solver &clear_log() { return set_log(nullptr); }

  /// Fits b_k = f(A(X)_k), where `link(z, k)` returns the Link of f at z for measurement k.
  Solver &set_link(detail::LinkFunction link) {
    auto kept = detail::share(std::move(link));
    check(rcadmm_solver_set_link(handle(), kept ? Callbacks::call_link : nullptr, kept.get()));
    callbacks_.link = std::move(kept);
    return *this;
  }

  Solver &clear_link() { return set_link(nullptr); }

  /// Minimises the sum of `loss(z, b, k)`, the Loss of measurement k where A(X)_k = z.
  Solver &set_loss(detail::LossFunction loss) {
    auto kept = detail::share(std::move(loss));
    check(rcadmm_solver_set_loss(handle(), kept ? Callbacks::call_loss : nullptr, kept.get()));
    callbacks_.loss = std::move(kept);
    return *this;
  }

  Solver &clear_loss() { return set_loss(nullptr); }

  /// Makes this process number `index` of `size` that complete one matrix together, each with an
  /// Operator::entries_shard. `allreduce(View<double> values)` replaces the values by their sums
  /// over all processes, with the same bits on each.
  Solver &set_group(Index index, Index size, detail::AllreduceFunction allreduce) {
    auto kept = detail::share(std::move(allreduce));
    check(rcadmm_solver_set_group(handle(), index, size, kept ? Callbacks::call_allreduce : nullptr,
                                  kept.get()));
    callbacks_.allreduce = std::move(kept);
    return *this;
  }

  Solver &clear_group() { return set_group(0, 1, nullptr); }

  /// For a process that could not make its shard, in place of solve(): fails the solve of the
  /// others, which would otherwise wait for ever.
  void abandon_solve() const noexcept {
    const Callbacks kept = callbacks_;
    detail::Call call;
    rcadmm_solve(handle(), nullptr, nullptr, 0, nullptr);
  }

  /// Minimises |A(X) - b|^2 over X of low rank. Running out of iterations or time, or a stop by
  /// the callback, is no error: read the solution's "converged", "stop_reason" and "warnings".
  template <class B = detail::RealList>
  Solution solve(Operator op, const B &b) const {
    using T = detail::Scalar<B>;
    const detail::Input<T> values(b);
    return run(detail::pick<T>(rcadmm_solve, rcadmm_solve_complex), op.handle(),
               detail::doubles(values.data()), values.size());
  }

  /// Completion from Entries, or from an Eigen sparse matrix.
  template <class E = Entries<>>
  Solution solve(const E &observed) const {
    const auto &entries = detail::as_entries(observed);
    return solve(Operator::entries(entries.rows, entries.cols, entries.row, entries.col),
                 entries.value);
  }

  /// Fills in the cells of `x` that are NaN. `x` is a Matrix, a View, a writable Eigen matrix or
  /// block, or a container such as std::vector, which is one column. After an exception it is
  /// unchanged.
  template <class X>
  Solution complete(X &&x) const {
    using Table = std::remove_reference_t<X>;
    using Cell = detail::Element<Table>;
    using T = detail::Scalar<Table>;
    static_assert(!std::is_integral_v<Cell>, "rcadmm: integers cannot mark a cell as missing");
    // A copy, because to the library a callback's exception is only a request to stop.
    const detail::Input<T> given(x);
    Matrix<T> filled(given.rows(), given.cols());
    std::copy_n(given.data(), filled.size(), filled.data());
    Solution solution = run(detail::pick<T>(rcadmm_complete, rcadmm_complete_complex),
                            filled.rows(), filled.cols(), detail::doubles(filled.data()));
    if constexpr (detail::has_shape<Table>) {
      for (Index j = 0; j < filled.cols(); j++) {
        for (Index i = 0; i < filled.rows(); i++) x(i, j) = static_cast<Cell>(filled(i, j));
      }
    } else {
      const T *next = filled.data();
      for (Cell &cell : x) cell = static_cast<Cell>(*next++);
    }
    return solution;
  }

  /// For the C functions, such as those of rcadmm_mpi.h. It is still owned by this object.
  rcadmm_solver *handle() noexcept { return handle_.get(); }
  const rcadmm_solver *handle() const noexcept { return handle_.get(); }

 private:
  using Callbacks = detail::SolverCallbacks;

  struct Free {
    void operator()(rcadmm_solver *solver) const noexcept { rcadmm_solver_free(solver); }
  };

  Solver &checked(rcadmm_status status) {
    check(status);
    return *this;
  }

  Solver &connect_iteration() {
    const bool needed = callbacks_.iteration || callbacks_.log;
    return checked(rcadmm_solver_set_callback(
        handle(), needed ? Callbacks::call_iteration : nullptr, callbacks_.iteration.get()));
  }

  template <class F, class... Arguments>
  Solution run(F *function, Arguments... arguments) const {
    const auto kept = std::make_pair(callbacks_, equalities_);
    detail::Call call;
    rcadmm_solution *made = nullptr;
    const rcadmm_status status = function(handle(), arguments..., &made);
    Solution solution(made);
    call.finish(status);
    return solution;
  }

  Callbacks callbacks_;
  std::optional<Operator> equalities_;  // Owns its callbacks, if it has any.
  std::unique_ptr<rcadmm_solver, Free> handle_;
};

}  // namespace rcadmm

#endif
