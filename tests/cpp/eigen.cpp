// Eigen's types in and out. Eigen comes after rcadmm.hpp, to show that the order does not matter.

#include "problems.hpp"

#include <Eigen/SparseCore>

using Eigen::MatrixXcd, Eigen::MatrixXd, Eigen::Ref, Eigen::VectorXd;
using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

TEST(eigen_tables_are_completed_in_place) {
  const Completion problem;
  const Solver solver{{"rank", 2}};
  const auto check_completes = [&](auto &&table) {
    solver.complete(table);
    CHECK(is_near(table, problem.truth, recovered));
  };
  const MatrixXd table = problem.table;
  check_completes(MatrixXd(table));
  check_completes(RowMajor(table));
  check_completes(Eigen::ArrayXXf(table.cast<float>()));

  MatrixXd framed = MatrixXd::Zero(32, 26);
  check_completes(framed.block(1, 1, 30, 24) = table);
  CHECK(framed.row(0).isZero() && framed.row(31).isZero());

  const Completion<Complex> complex;
  MatrixXcd complex_table = complex.table;
  solver.complete(complex_table);
  CHECK(is_near(complex_table, complex.truth, recovered));
}

TEST(eigen_arguments_of_any_layout) {
  const MatrixXd x = random_matrix(4, 3), identity = MatrixXd::Identity(3, 3);
  const auto passed = [&](const auto &a) { return Solution::from_factors(a, identity).dense(); };
  CHECK(is_near(passed(x), x));
  CHECK(is_near(passed(RowMajor(x)), x));
  CHECK(is_near(passed(x.topRows(2)), x.topRows(2)));
  CHECK(is_near(passed(2 * x * identity), MatrixXd(2 * x)));
  CHECK(is_near(passed(Ref<const MatrixXd>(x.bottomRows(3))), x.bottomRows(3)));

  const Operator op = Operator::entries(4, 3, Eigen::Vector2i(3, 0), Eigen::RowVector2i(1, 2));
  CHECK(is_near(op.apply(x), Eigen::Vector2d(x(3, 1), x(0, 2))));
  CHECK(is_near(Operator::dense(std::vector{RowMajor(x)}).apply(x), Matrix<>{{x.squaredNorm()}}));
  CHECK(Operator::fourier(2, 2, 3, x.array() > 0).count() == (x.array() > 0).count());
}

TEST(results_convert_to_eigen) {
  const Matrix<> x{{1, 2, 3}, {4, 5, 6}};
  const MatrixXd initialised = x, constructed(x);
  const Eigen::Matrix<double, 2, 3> fixed = x;
  const MatrixXcd widened = x;
  RowMajor assigned;
  assigned = x;
  CHECK(is_near(initialised, x) && is_near(constructed, x) && is_near(fixed, x));
  CHECK(is_near(widened, x) && is_near(assigned, x));
  const VectorXd stacked = x;
  CHECK(is_near(stacked, Matrix<>{{1}, {4}, {2}, {5}, {3}, {6}}));
  CHECK_REFUSED(LENGTH, "2 x 3", [&]() -> Eigen::Matrix3d { return x; }());
}

TEST(eigen_sparse_matrices_are_entries) {
  const Completion problem;
  Eigen::SparseMatrix<double> seen(30, 24);
  for (std::size_t k = 0; k < problem.seen.row.size(); k++) {
    seen.insert(problem.seen.row[k], problem.seen.col[k]) = problem.seen.value[k];
  }
  const Solver solver{{"rank", 2}};
  const Solution solution = solver.solve(seen);
  const MatrixXd truth = problem.truth;
  CHECK(is_near(solution.dense(), truth, recovered));
  CHECK(is_near(solver.solve(seen.transpose()).dense(), truth.transpose(), recovered));
  CHECK(is_near(solution.fold_in_cols(seen.leftCols(2)).dense(), truth.leftCols(2), recovered));

  Eigen::SparseMatrix<float, Eigen::RowMajor> stored_zero(2, 3);
  stored_zero.insert(1, 2) = 0;
  write_entries(build_folder + "/matrix.mtx", stored_zero);
  CHECK(MatrixFile(build_folder + "/matrix.mtx").entries().col == std::vector<Index>{2});
}

TEST(callbacks_take_eigen_refs_and_maps) {
  const Sensing problem;
  const MatrixXd a = problem.a;
  const Operator op = Operator::callback(
      problem.rows, problem.cols, problem.count,
      [&](Ref<const MatrixXd> x, Ref<VectorXd> b) { b = a.transpose() * x.reshaped(); },
      [&](Eigen::Map<const VectorXd> w, Eigen::Map<VectorXd> x) { x = a * w; });
  const VectorXd b = problem.b;
  CHECK(is_near(Solver{{"rank", 1}}.solve(op, b).dense(), problem.truth, recovered));
}
