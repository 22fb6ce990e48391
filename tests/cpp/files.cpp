// Matrix Market files, the C demo on real data, and the README's program.

#include <cstdlib>
#include <fstream>

#include "problems.hpp"

namespace {

// What a shell command prints.
std::string output_of(const std::string &command) {
  const std::string path = build_folder + "/output.txt";
  CHECK(std::system((command + " > '" + path + "'").c_str()) == 0);
  std::ifstream output(path);
  return {std::istreambuf_iterator<char>(output), {}};
}

template <class T>
void check_round_trips() {
  const Completion<T> problem;
  const std::string path = build_folder + "/matrix.mtx";
  write_dense(path, problem.truth);
  CHECK(is_near(MatrixFile(path).dense<T>(), problem.truth, 0));

  write_entries(path, problem.seen);
  const MatrixFile file(path);
  const Entries<T> read = file.entries<T>();
  CHECK(file.is_complex() == std::is_same_v<T, Complex> && read.rows == 30 && read.cols == 24);
  CHECK(read.row == problem.seen.row && read.col == problem.seen.col);
  CHECK(read.value == problem.seen.value);
}

}  // namespace

TEST(files_round_trip) {
  check_round_trips<double>();
  check_round_trips<Complex>();
}

TEST(absent_cells_and_absent_files) {
  const std::string path = build_folder + "/matrix.mtx";
  std::ofstream(path) << "%%MatrixMarket matrix coordinate real general\n1 2 1\n1 2 7\n";
  CHECK(is_near(MatrixFile(path).dense(-1), Matrix<>{{-1, 7}}));
  CHECK(std::isnan(MatrixFile(path).dense()[0]));
  CHECK_REFUSED(IO, "absent.mtx", MatrixFile(build_folder + "/absent.mtx"));
}

TEST(the_same_result_as_c_on_real_data) {
  const char *named = std::getenv("RCADMM_DATA");
  const std::string folder = named ? named : "../shared/data";
  if (!std::ifstream(folder)) throw Skip{"there is no folder " + folder};
  const std::string path = folder + "/tables/seattle_temps.mtx", out = build_folder + "/by_c.mtx";
  output_of("'" + demo_program + "' '" + path + "' 4 '" + out + "'");
  const Solution solution = Solver{{"rank", 4}}.solve(MatrixFile(path).entries());
  CHECK(is_near(solution.dense(), MatrixFile(out).dense(), 1e-12));
}

TEST(the_readme_prints_nine) { CHECK(output_of("'" + build_folder + "/readme'") == "9\n"); }
