// Options, solves, and what a solution answers.

#include "problems.hpp"

namespace {

template <class T>
void check_completion() {
  Completion<T> problem;
  const Solver solver{{"rank", 2}};
  const Solution solution = solver.solve(problem.seen);
  CHECK(solution.is_complex() == std::is_same_v<T, Complex>);
  CHECK(is_near(solution.dense<T>(), problem.truth, recovered));
  CHECK(is_near(solution.predict<T>({29, 0}, {3, 23}),
                Matrix<T>{{problem.truth(29, 3)}, {problem.truth(0, 23)}}, recovered));

  const auto [u, s, v] = solution.factors<T>();
  CHECK(is_near(u * Matrix<T>{{s[0], 0}, {0, s[1]}} * adjoint_of(v), solution.dense<T>()));
  CHECK(!solution.offsets<T>());

  solver.complete(View(problem.table.data(), 30, 24));
  CHECK(is_near(problem.table, problem.truth, recovered));
}

template <class T>
void check_fold_in() {
  const auto left = random_matrix<T>(7, 2), right = random_matrix<T>(5, 2);
  const Solution solution = Solution::from_factors(left, right);
  const Matrix<T> row = random_matrix<T>(1, 2) * adjoint_of(right);
  const Matrix<T> col = left * random_matrix<T>(2, 1);
  const Entries<T> of_row{1, 5, {0, 0, 0}, {0, 2, 4}, {row[0], row[2], row[4]}};
  const Entries<T> of_col{7, 1, {1, 2, 6}, {0, 0, 0}, {col[1], col[2], col[6]}};
  CHECK(is_near(solution.dense<T>(), left * adjoint_of(right)));
  CHECK(is_near(solution.fold_in_rows(of_row).template dense<T>(), row, recovered));
  CHECK(is_near(solution.fold_in_cols(of_col).template dense<T>(), col, recovered));
  CHECK_REFUSED(LENGTH, "have 1 columns, but the solution has 5", solution.fold_in_rows(of_col));
  CHECK_REFUSED(LENGTH, "have 1 rows, but the solution has 7", solution.fold_in_cols(of_row));
}

template <class T>
void check_restore(bool with_offsets) {
  Completion<T> problem;
  for (T &value : problem.seen.value) value += 5;
  const Solution fit =
      Solver{{"rank", 2}, {"offsets", with_offsets}, {"ridge", 0.5}}.solve(problem.seen);
  auto offsets = fit.offsets<T>();
  CHECK(offsets.has_value() == with_offsets);
  const Solution restored = Solution::restore(fit.factors<T>(), offsets, fit.get_real("ridge"),
                                              fit.get_real("offset_ridge"));
  const Entries<T> added{1, 24, {0, 0, 0}, {1, 5, 9}, {4, 6, 7}};
  CHECK(is_near(restored.dense<T>(), fit.dense<T>()));
  CHECK(is_near(restored.fold_in_rows(added).template dense<T>(),
                fit.fold_in_rows(added).template dense<T>(), 1e-9));
  if (!offsets) return;
  std::swap(offsets->row, offsets->col);
  CHECK_REFUSED(LENGTH, "`offsets.row`", Solution::restore(fit.factors<T>(), offsets, 0, 0));
}

}  // namespace

TEST(completion) {
  check_completion<double>();
  check_completion<Complex>();
}

TEST(fold_in) {
  check_fold_in<double>();
  check_fold_in<Complex>();
}

TEST(export_and_restore) {
  check_restore<double>(false);
  check_restore<double>(true);
  check_restore<Complex>(true);
  Factors<> factors{Matrix<>{{1}, {0}}, Matrix<>{{3}}, Matrix<>{{1}}};
  CHECK(is_near(Solution::restore(factors, std::nullopt, 0, 0).dense(), Matrix<>{{3}, {0}}));
  factors.s = Matrix<>();
  CHECK_REFUSED(LENGTH, "`s`", Solution::restore(factors, std::nullopt, 0, 0));
}

TEST(options_of_every_type) {
  Solver solver{{"method", "admm"}};
  CHECK(solver.get_text("method") == "admm");
  CHECK(!solver.get_real("mu") && !solver.get_int("max_iter"));
  solver.set("max_iter", std::size_t{7}).set("psd", true).set("mu", 0.5f).set("tol", 0);
  solver.set("method", std::string_view("niht"));
  CHECK(solver.get_int("max_iter") == 7 && solver.get_int("psd") == 1);
  CHECK(solver.get_real("mu") == 0.5 && solver.get_real("tol") == 0.0);
  CHECK(solver.get_text("method") == "niht" && !solver.reset("mu").get_real("mu"));
  CHECK_REFUSED(UNKNOWN_KEY, "rank", solver.set("rnak", 1));
  CHECK_REFUSED(INVALID_ARGUMENT, "1.5", Solver{{"rank", 1.5}});
  CHECK_REFUSED(INVALID_ARGUMENT, "NUL", solver.set(std::string("rank\0x", 6), 1));
}

TEST(keys_are_those_of_the_library) {
  CHECK(version() == rcadmm_version());
  CHECK(static_cast<Index>(option_keys().size()) == rcadmm_option_count());
  Solver solver;
  for (const Key &key : option_keys()) {
    CHECK(!key.description.empty());
    solver.reset(key.name);
  }

  const Solution tuned = solver.solve(Completion().seen);
  const auto results = tuned.results();
  CHECK(static_cast<Index>(results.size()) == rcadmm_result_count());
  CHECK(std::get<Index>(results.at("rows")) == 30);
  CHECK(std::get<double>(results.at("objective")) == tuned.get_real("objective"));
  CHECK(std::get<std::string>(results.at("stop_reason")) == tuned.get_text("stop_reason"));
  const auto curve = std::get<std::vector<double>>(results.at("validation_rank"));
  CHECK(std::count(curve.begin(), curve.end(), static_cast<double>(tuned.rank())) > 0);
}

TEST(weights_leave_out_an_outlier) {
  Completion problem;
  std::vector<float> weights(problem.seen.value.size(), 1);
  problem.seen.value[3] += 10;
  weights[3] = 0;
  Solver solver{{"rank", 2}};
  CHECK(is_near(solver.set_weights(weights).solve(problem.seen).dense(), problem.truth, recovered));
  CHECK(!is_near(solver.clear_weights().solve(problem.seen).dense(), problem.truth, 1e-3));
  CHECK_REFUSED(LENGTH, "weights", solver.set_weights(std::vector<double>()).solve(problem.seen));
}

TEST(a_start_is_used_until_cleared) {
  const Completion problem;
  Solver solver{{"rank", 2}, {"max_iter", 1}};
  solver.set_start(Solver{{"rank", 2}}.solve(problem.seen));
  CHECK(is_near(solver.solve(problem.seen).dense(), problem.truth, recovered));
  CHECK(!is_near(solver.clear_start().solve(problem.seen).dense(), problem.truth, 1e-3));
}

TEST(solves_refuse_wrong_input) {
  Solver solver{{"rank", 1}};
  CHECK_REFUSED(LENGTH, "`value`", solver.solve({2, 2, {0, 1}, {0, 1}, {1}}));
  CHECK_REFUSED(LENGTH, "`b`", solver.solve(Operator::entries(2, 2, {0}, {0}), {1, 2}));
  CHECK_REFUSED(LENGTH, "`right`", Solution::from_factors(Matrix<>(3, 2), Matrix<>(3, 1)));
  CHECK_REFUSED(UNSUPPORTED, "complex", solver.solve(Completion<Complex>().seen).dense());
}

TEST(what_was_moved_from_is_refused) {
  Solver solver;
  Matrix<> x{{1, 2}};
  Solution solution = Solution::from_factors(x, x);
  const auto taken = std::tuple(std::move(solver), std::move(solution), std::move(x));
  CHECK(x.size() == 0 && std::get<Solution>(taken).dense()[0] > 4.9);
  CHECK_REFUSED(NULL_POINTER, "solver", solver.set("rank", 1));
  CHECK_REFUSED(NULL_POINTER, "solution", solution.dense());
  CHECK_REFUSED(NULL_POINTER, "start", Solver().set_start(solution));
}
