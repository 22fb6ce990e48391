// Lambdas: stopping, throwing, lifetimes, threads and SIGINT.

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <future>

#include "problems.hpp"

namespace {

// Not a std::exception, and only its own type catches it.
struct Thrown {
  int mark;
};

template <class F>
int mark_thrown_by(F action) {
  try {
    action();
  } catch (const Thrown &thrown) {
    return thrown.mark;
  }
  return 0;
}

// Only a callback or a signal ends its solves.
Solver endless_solver() {
  return {{"rank", 2}, {"method", "admm"}, {"tol", 0}, {"max_iter", Index{1} << 60}};
}

void check_solves_again(Solver &solver, const Completion<> &problem) {
  solver.clear_callback().clear_log();
  for (const char *key : {"verbose", "method", "tol", "max_iter"}) solver.reset(key);
  CHECK(is_near(solver.solve(problem.seen).dense(), problem.truth, recovered));
}

volatile std::sig_atomic_t interrupted = 0;

}  // namespace

TEST(a_callback_stops_the_solve_and_keeps_iterates) {
  std::vector<Solution> iterates;
  Solver solver = endless_solver();
  solver.set_callback([&](const Solution &current) {
    iterates.push_back(current);
    return iterates.size() == 3;
  });
  CHECK(solver.solve(Completion().seen).get_text("stop_reason") == "callback");
  CHECK(iterates.size() == 3 && iterates[1].get_int("iterations") == 2);
  CHECK(!is_near(iterates[0].dense(), iterates[2].dense()));
}

TEST(watching_changes_nothing) {
  const Completion problem;
  Solver solver{{"rank", 2}};
  const Solution unwatched = solver.solve(problem.seen);
  Index calls = 0, lines = 0;
  solver.set("verbose", true).set_log([&](const std::string &) { lines++; });
  solver.set_callback([&](const Solution &) { calls++; });
  CHECK(is_near(solver.solve(problem.seen).dense(), unwatched.dense(), 0));
  CHECK(calls == unwatched.get_int("iterations") && lines > 0);
}

TEST(an_exception_comes_back_and_leaves_the_table_alone) {
  Completion problem;
  Solver solver = endless_solver();
  solver.set_callback([](const Solution &) { throw Thrown{1}; });
  CHECK(mark_thrown_by([&] { solver.complete(problem.table); }) == 1);
  CHECK(std::any_of(problem.table.begin(), problem.table.end(), [](double x) { return x != x; }));
  check_solves_again(solver, problem);
}

TEST(an_exception_from_the_log_stops_the_solve) {
  const Completion problem;
  int calls = 0;
  Solver solver = endless_solver();
  solver.set("verbose", true).set_log([&](const std::string &) { throw Thrown{++calls}; });
  CHECK(mark_thrown_by([&] { solver.clear_callback().solve(problem.seen); }) == 1 && calls == 1);
  check_solves_again(solver, problem);
}

TEST(an_exception_from_an_operator_comes_back_from_every_call) {
  const Sensing problem;
  const Solver solver{{"rank", 1}};
  int calls_left = 0;
  const auto count_down = [&] {
    if (--calls_left == 0) throw Thrown{2};
  };
  for (const Operator &op :
       {problem.by_callback(count_down), problem.by_factor_callback(count_down)}) {
    const auto throws_at = [&](int call, auto action) {
      calls_left = call;
      return mark_thrown_by(action) == 2 && calls_left == 0;
    };
    for (int call : {1, 2, 9}) CHECK(throws_at(call, [&] { solver.solve(op, problem.b); }));
    const Solution solution = solver.solve(op, problem.b);
    CHECK(is_near(solution.dense(), problem.truth, recovered));
    CHECK(throws_at(1, [&] { op.apply(problem.truth); }));
    CHECK(throws_at(1, [&] { op.adjoint(problem.b); }));
    CHECK(throws_at(1, [&] { solution.measure(op); }));
  }
}

TEST(a_nested_solve_keeps_its_exception_to_itself) {
  const Completion problem;
  Solver inner = endless_solver(), outer = endless_solver();
  inner.set_callback([](const Solution &) { throw Thrown{3}; });
  outer.set_callback([&](const Solution &current) {
    CHECK(mark_thrown_by([&] { inner.solve(problem.seen); }) == 3);
    if (current.get_int("iterations") == 4) throw Thrown{4};
  });
  CHECK(mark_thrown_by([&] { outer.solve(problem.seen); }) == 4);
}

TEST(threads_that_share_a_solver_get_their_own_exceptions) {
  Solver solver = endless_solver();
  solver.set_callback([](const Solution &current) {
    if (current.get_int("iterations") == 50) throw Thrown{static_cast<int>(current.rows())};
  });
  std::map<int, std::future<int>> marks;
  for (int rows = 20; rows < 24; rows++) {
    marks[rows] = std::async(std::launch::async, [&solver, problem = Completion(rows)] {
      return mark_thrown_by([&] { solver.solve(problem.seen); });
    });
  }
  for (auto &[rows, mark] : marks) CHECK(mark.get() == rows);
}

TEST(a_callback_may_destroy_its_solver_and_operator) {
  const Sensing problem;
  const auto token = std::make_shared<int>();
  std::optional<Operator> op = problem.by_callback([token] {});
  auto solver = std::make_unique<Solver>();
  solver->set("rank", 1).set_callback([&, token](const Solution &) {
    solver.reset();
    op.reset();
    ++*token;
  });
  const Solution solution = solver->solve(*op, problem.b);
  CHECK(is_near(solution.dense(), problem.truth, recovered));
  CHECK(*token == solution.get_int("iterations") && token.use_count() == 1);
}

TEST(a_handled_sigint_comes_back_as_the_callers_exception) {
  const Completion problem;
  const auto previous = std::signal(SIGINT, [](int) { interrupted = 1; });
  std::future<int> sender;
  Solver solver = endless_solver();
  solver.set_callback([&](const Solution &) {
    if (!sender.valid()) sender = std::async(std::launch::async, kill, getpid(), SIGINT);
    if (interrupted) throw Thrown{SIGINT};
  });
  const int mark = mark_thrown_by([&] { solver.solve(problem.seen); });
  std::signal(SIGINT, previous);
  CHECK(mark == SIGINT);
  check_solves_again(solver, problem);
}

TEST(an_unhandled_sigint_ends_the_program) {
  const pid_t child = fork();
  if (child == 0) {
    std::signal(SIGINT, SIG_DFL);
    endless_solver()
        .set_callback([](const Solution &) { return kill(getpid(), SIGINT) == 0; })
        .solve(Completion().seen);
    _exit(0);
  }
  int status = 0;
  CHECK(waitpid(child, &status, 0) == child && WIFSIGNALED(status) && WTERMSIG(status) == SIGINT);
}
