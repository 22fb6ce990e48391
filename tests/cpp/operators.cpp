// Each operator against its definition, and the shapes that only the wrapper can check.

#include <list>

#include "problems.hpp"

namespace {

template <class T>
void check_measures(const Operator &op, const Sensing<T> &problem) {
  CHECK(op.rows() == problem.rows && op.cols() == problem.cols && op.count() == problem.count);
  CHECK(op.is_complex() == std::is_same_v<T, Complex>);
  CHECK(is_near(op.apply(problem.truth), problem.b));
  CHECK(is_near(op.adjoint(problem.b), problem.adjoint(problem.b)));
  const Solution solution = Solver{{"rank", 1}}.solve(op, problem.b);
  CHECK(is_near(solution.dense<T>(), problem.truth, recovered));
  CHECK(is_near(solution.measure<T>(op), problem.forward(solution.dense<T>())));
}

template <class T>
void check_every_form_of_sensing() {
  Sensing<T> problem;
  const Index rows = problem.rows, cols = problem.cols;
  std::vector<Matrix<T>> matrices;
  std::vector<int> measurement, row, col;
  for (int k = 0; k < problem.count; k++) {
    matrices.push_back(reshaped(View(&problem.a(0, k), problem.cells), rows, cols));
    for (int cell = 0; cell < problem.cells; cell++) {
      measurement.push_back(k);
      row.push_back(cell % int{problem.rows});
      col.push_back(cell / int{problem.rows});
    }
  }
  check_measures(Operator::dense(rows, cols, problem.a), problem);
  const std::list back_to_back(problem.a.begin(), problem.a.end());
  check_measures(Operator::dense(rows, cols, back_to_back), problem);
  check_measures(Operator::dense(matrices), problem);
  check_measures(Operator::sparse(rows, cols, problem.count, measurement, row, col, problem.a),
                 problem);
  check_measures(problem.by_callback(), problem);
  check_measures(problem.by_factor_callback(), problem);
}

template <class T>
void check_rank_one() {
  const auto a = random_matrix<T>(4, 5), c = random_matrix<T>(3, 5), x = random_matrix<T>(4, 3);
  const Matrix<T> b = Operator::rank_one(a, c).apply(x), all_pairs = adjoint_of(a) * x * c;
  for (Index k = 0; k < 5; k++) CHECK(std::abs(b[k] - all_pairs(k, k)) < 1e-12);
}

}  // namespace

TEST(real_sensing) { check_every_form_of_sensing<double>(); }

TEST(complex_sensing) { check_every_form_of_sensing<Complex>(); }

TEST(rank_one_measurements) {
  check_rank_one<double>();
  check_rank_one<Complex>();
  CHECK(Operator::rank_one(random_matrix(4, 5), random_matrix<Complex>(3, 5)).is_complex());
}

TEST(entries_take_any_integers) {
  const Matrix<> x{{1, 2, 3}, {4, 5, 6}}, picked{{6}, {2}};
  const std::vector<std::size_t> row{1, 0};
  const short col[] = {2, 1};
  CHECK(is_near(Operator::entries(2, 3, row, col).apply(x), picked));
  CHECK(is_near(Operator::entries(2, 3, {1, 0}, {2, 1}).apply({1, 4, 2, 5, 3, 6}), picked));
}

TEST(fourier_samples) {
  // Frequencies (0, 0) and (1, 0) of the image [1 3; 2 4], over sqrt(4).
  const Matrix<Complex> image{{1}, {2}, {3}, {4}}, samples{{5}, {-1}};
  const std::vector<bool> mask{true, true, false, false};
  CHECK(is_near(Operator::fourier(2, 2, 1, mask).apply(image), samples));
  CHECK(Operator::fourier(2, 2, 1, std::vector{0.5, 256.0, 0.0, 0.0}).count() == 2);
}

TEST(pauli_expectations) {
  const Matrix<Complex> state{{0.75, {0.1, -0.2}}, {{0.1, 0.2}, 0.25}};
  CHECK(is_near(Operator::pauli({"X", "Y", "Z"}).apply(state), Matrix<>{{0.2}, {0.4}, {0.5}}));
  CHECK(Operator::pauli({"XI", "YZ"}).count() == 2);
}

TEST(operators_refuse_wrong_shapes) {
  const Matrix<> wide(2, 3), tall(3, 2);
  CHECK_REFUSED(LENGTH, "`col` has 1 values", Operator::entries(2, 2, {0, 1}, {0}));
  CHECK_REFUSED(INVALID_ARGUMENT, "row", Operator::entries(2, 2, {2}, {0}));
  CHECK_REFUSED(LENGTH, "rows * cols for each", Operator::dense(2, 2, {1, 2, 3, 4, 5}));
  CHECK_REFUSED(LENGTH, "is 5 x 6, but must be 6 x 5", Operator::dense(2, 3, Matrix<>(5, 6)));
  CHECK_REFUSED(INVALID_ARGUMENT, "rows", Operator::dense(0, 3, {1}));
  CHECK_REFUSED(INVALID_ARGUMENT, "-1 x 3", Operator::dense(-1, 3, {1}));
  CHECK_REFUSED(LENGTH, "like the first", Operator::dense(std::vector{wide, tall}));
  CHECK_REFUSED(LENGTH, "empty", Operator::dense(std::vector<Matrix<>>()));
  CHECK_REFUSED(LENGTH, "`measurement`", Operator::sparse(2, 2, 1, {0, 0}, {0}, {0}, {1}));
  CHECK_REFUSED(LENGTH, "`value`", Operator::sparse(2, 2, 1, {0}, {0}, {0}, {1, 2}));
  CHECK_REFUSED(LENGTH, "`c` is 3 x 2", Operator::rank_one(wide, tall));
  CHECK_REFUSED(LENGTH, "`mask` has 3", Operator::fourier(2, 2, 1, {1, 1, 1}));
  CHECK_REFUSED(LENGTH, "one frame", Operator::fourier(2, 2, 3, Matrix<>(3, 4, 1)));
  CHECK_REFUSED(LENGTH, "must be 2 x 3", Operator::fourier(2, 3, 1, tall));
  CHECK_REFUSED(INVALID_ARGUMENT, "NUL", Operator::pauli({std::string("X\0Y", 3)}));
  CHECK_REFUSED(LENGTH, "`x` is 3 x 2", Operator::entries(2, 3, {0}, {0}).apply(tall));
  CHECK_REFUSED(LENGTH, "`w`", Operator::entries(2, 3, {0}, {0}).adjoint({1, 2}));
}

TEST(matrices_refuse_impossible_shapes) {
  CHECK_REFUSED(LENGTH, "row 1 has 1 values", Matrix<>{{1, 2}, {3}});
  CHECK_REFUSED(OUT_OF_MEMORY, "too large", Matrix<>(Index{1} << 32, Index{1} << 32));
}
