// Signals, and exact equalities.

#include "problems.hpp"

TEST(a_signal_gives_its_poles) {
  Matrix<> x{{1}, {2}, {4}, {NAN}, {16}, {32}};
  const Solution fit = Solver{{"structure", "hankel"}}.complete(x);
  CHECK(std::abs(x(3, 0) - 8) < 1e-8);
  CHECK(std::abs(fit.get_array("decays").at(0) + std::log(2.0)) < 1e-8);
}

TEST(a_solver_keeps_the_callbacks_of_its_equalities) {
  Solver solver{{"rank", 2}};
  solver.set_equalities(
      Operator::callback<double>(
          2, 2, 1, [](auto x, auto out) { out(0, 0) = x(0, 0) + x(1, 1); },
          [](auto w, auto out) { out(0, 0) = out(1, 1) = w(0, 0); }),
      {3.0});
  const Operator cells = Operator::entries(2, 2, {0, 1, 0, 1}, {0, 0, 1, 1});
  const Solution fit = solver.solve(cells, {1.0, 2.0, 3.0, 4.0});
  CHECK(is_near(fit.dense<double>(), Matrix<>{{0, 3}, {2, 3}}, 1e-4));
  CHECK(fit.get_real("violation") < 1e-8);
  CHECK(is_near(solver.clear_equalities().solve(cells, {1.0, 2.0, 3.0, 4.0}).dense<double>(),
                Matrix<>{{1, 3}, {2, 4}}, 1e-4));
  CHECK_REFUSED(LENGTH, "`d` has 1", solver.set_equalities(cells, {1.0}));
}
