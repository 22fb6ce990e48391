// Two threads stand in for the processes of a group.

#include <condition_variable>
#include <future>

#include "problems.hpp"

namespace {

class Pair {
 public:
  void allreduce(View<double> values) {
    std::unique_lock lock(mutex_);
    if (waiting_) {
      for (Index k = 0; k < values.size(); k++) waiting_[k] = values[k] += waiting_[k];
      waiting_ = nullptr;
      round_++;
      summed_.notify_one();
    } else {
      waiting_ = values.data();
      summed_.wait(lock, [this, round = round_] { return round_ != round; });
    }
  }

 private:
  std::mutex mutex_;
  std::condition_variable summed_;
  double *waiting_ = nullptr;
  Index round_ = 0;
};

// Each member has 15 of the 30 rows.
struct Group {
  Completion<> problem;
  Pair pair;
  Solver solvers[2];

  Group() {
    for (Index index : {0, 1}) {
      solvers[index].set("rank", 2).set_group(index, 2, [this](auto v) { pair.allreduce(v); });
    }
  }

  std::future<Solution> start(Index index) {
    std::vector<Index> row, col;
    std::vector<double> b;
    for (std::size_t k = 0; k < problem.seen.row.size(); k++) {
      if (problem.seen.row[k] / 15 != index) continue;
      row.push_back(problem.seen.row[k] % 15);
      col.push_back(problem.seen.col[k]);
      b.push_back(problem.seen.value[k]);
    }
    const Operator shard = Operator::entries_shard(15, 24, row, col);
    return std::async(std::launch::async, [this, index, shard, b] {
      return solvers[index].solve(shard, b);
    });
  }
};

}  // namespace

TEST(shards_complete_one_matrix) {
  Group group;
  group.solvers[0].set("verbose", true).set_log([](const std::string &) {});
  auto first = group.start(0), second = group.start(1);
  const Matrix<> blocks[] = {first.get().dense(), second.get().dense()};
  Matrix<> whole(30, 24);
  for (Index j = 0; j < 24; j++) {
    for (Index i = 0; i < 30; i++) whole(i, j) = blocks[i / 15](i % 15, j);
  }
  CHECK(is_near(whole, group.problem.truth, recovered));
  const Solution alone = group.solvers[0].clear_group().solve(group.problem.seen);
  CHECK(is_near(alone.dense(), whole, recovered));
}

TEST(shards_of_series_are_filled_as_the_whole_is) {
  for (const Index cols : {1, 2}) {
    const Matrix<> noise = random_matrix(90, cols);
    Entries<> parts[] = {{90, cols, {}, {}, {}}, {55, cols, {}, {}, {}}, {35, cols, {}, {}, {}}};
    for (Index cell = 0; cell < noise.size(); cell++) {
      const Index i = cell % 90;
      if (cell % 7 == 3 || (i > 51 && i < 58)) continue;
      for (const Index part : {0, i < 55 ? 1 : 2}) {
        parts[part].row.push_back(part == 2 ? i - 55 : i);
        parts[part].col.push_back(cell / 90);
        parts[part].value.push_back(std::sin(0.5 * static_cast<double>(cell)) + 0.05 * noise[cell]);
      }
    }
    Pair pair;
    const auto member = [&](Index index) {
      const Entries<> &own = parts[1 + index];
      return Solver()
          .set_group(index, 2, [&](auto values) { pair.allreduce(values); })
          .solve(Operator::entries_shard(own.rows, cols, own.row, own.col), own.value);
    };
    auto first = std::async(std::launch::async, member, 0);
    const Solution second = member(1), whole = Solver().solve(parts[0]);
    CHECK(is_near(first.get().predict({54}, {0}), whole.predict({54}, {0}), 1e-3));
    CHECK(std::abs(second.predict({0}, {0})[0] - std::sin(27.5)) < 0.1);
    CHECK(is_near(second.standard_errors({0}, {0}), whole.standard_errors({55}, {0}), 1e-2));
  }
}

TEST(an_exception_in_one_member_stops_the_other) {
  Group group;
  group.solvers[0].set_callback([](const Solution &) { throw Error(RCADMM_ERROR_IO, "mine"); });
  auto first = group.start(0), second = group.start(1);
  CHECK_REFUSED(IO, "mine", first.get());
  CHECK(second.get().get_text("stop_reason") == "callback");
}

TEST(a_member_without_a_shard_fails_the_other) {
  Group group;
  auto second = group.start(1);
  group.solvers[0].abandon_solve();
  CHECK_REFUSED(GROUP, "process", second.get());
}

TEST(an_exception_from_the_allreduce_comes_back) {
  Group group;
  group.solvers[0].set_group(0, 2, [](View<double>) { throw Error(RCADMM_ERROR_IO, "link down"); });
  CHECK_REFUSED(IO, "link down", group.start(0).get());
}
