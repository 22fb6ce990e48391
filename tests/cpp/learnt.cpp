// The learnt model: its options, standard errors, bounds, and saving it whole.

#include "problems.hpp"

namespace {

// Rank 2 with noise of 0.1, and then each column in its own units. `whole` has the hidden cells too.
struct Table {
  static constexpr Index rows = 150, cols = 12;
  Matrix<> whole = random_matrix(rows, 2) * random_matrix(2, cols);
  Entries<> seen{rows, cols, {}, {}, {}}, hidden = seen;

  Table() {
    const Matrix<> noise = random_matrix(rows, cols), draw = random_matrix(rows, cols);
    for (Index j = 0; j < cols; j++) {
      for (Index i = 0; i < rows; i++) {
        whole(i, j) = unit(j) * (5 + whole(i, j) + 0.1 * noise(i, j));
        Entries<> &part = draw(i, j) > 0.8 ? hidden : seen;
        part.row.push_back(i);
        part.col.push_back(j);
        part.value.push_back(whole(i, j));
      }
    }
  }

  static double unit(Index col) { return std::pow(10.0, static_cast<double>(col % 4)); }
};

}  // namespace

TEST(standard_errors_cover_hidden_cells) {
  const Table table;
  const Entries<> &hidden = table.hidden;
  const Solution fit = Solver().solve(table.seen);
  CHECK(fit.get_int("standardize") == 1);
  CHECK(fit.get_real("holdout_rmse") < fit.get_real("baseline_rmse"));
  const Matrix<> guess = fit.predict(hidden.row, hidden.col);
  const Matrix<> error = fit.standard_errors(hidden.row, hidden.col);
  double covered = 0;
  for (Index k = 0; k < guess.size(); k++) {
    covered += std::abs(guess[k] - hidden.value[static_cast<std::size_t>(k)]) < 1.645 * error[k];
  }
  covered /= static_cast<double>(guess.size());
  CHECK(covered > 0.82 && covered < 0.97);
  CHECK_REFUSED(LENGTH, "`col`", fit.standard_errors({0, 1}, {0}));
}

TEST(bytes_and_files_keep_the_model_and_its_bounds) {
  const Solution fit = Solver{{"lower", 5}, {"upper", 5000}}.solve(Table().seen);
  const Matrix<> dense = fit.dense();
  CHECK(*std::min_element(dense.begin(), dense.end()) == 5);
  CHECK(*std::max_element(dense.begin(), dense.end()) == 5000);

  const std::string path = build_folder + "/fit.rcadmm";
  fit.save(path);
  std::vector<uint8_t> bytes = fit.to_bytes();
  const Entries<> added{1, Table::cols, {0, 0}, {1, 6}, {61, 480}};
  for (const Solution &twin : {Solution::load(path), Solution::from_bytes(bytes)}) {
    CHECK(is_near(twin.dense(), dense, 0));
    CHECK(is_near(twin.standard_errors({3}, {7}), fit.standard_errors({3}, {7}), 0));
    CHECK(is_near(twin.fold_in_rows(added).dense(), fit.fold_in_rows(added).dense(), 0));
  }

  bytes[bytes.size() / 2] ^= 1;
  CHECK_REFUSED(FORMAT, "", Solution::from_bytes(bytes));
  CHECK_REFUSED(FORMAT, "", Solution::from_bytes({}));
  CHECK_REFUSED(IO, "absent", Solution::load(build_folder + "/absent"));
}

TEST(a_container_is_completed_as_one_series) {
  const auto truth = [](std::size_t t) { return 50 + 4 * std::sin(0.4 * static_cast<double>(t)); };
  std::vector<float> series(100);
  for (std::size_t t = 0; t < series.size(); t++) {
    series[t] = static_cast<float>(t % 7 == 3 ? rcadmm::missing : truth(t));
  }
  const Solution fit = Solver().complete(series);
  CHECK(fit.rows() == 100 && fit.cols() == 1);
  for (std::size_t t = 0; t < series.size(); t++) CHECK(std::abs(series[t] - truth(t)) < 1e-3);
}
