// One solve: the solver's settings, and its callbacks.
#include <algorithm>

#include "commands.hpp"
#include "history.hpp"
#include "operator.hpp"
#include "solution.hpp"

namespace gateway {
namespace {

class Solve {
 public:
  explicit Solve(const Input &request) : request_(request), complex_(request["complex"].flag()) {
    const Input group = request["group"];
    if (group.is_empty()) return;
    check(rcadmm_solver_set_group(solver_.get(), group["index"].integer() - index_base,
                                  group["size"].integer(), on_allreduce, this));
    // The host makes a block real if its imaginary parts happen to be zero, so the group votes.
    double votes = complex_;
    on_allreduce(&votes, 1, this);
    barrier_.finish(RCADMM_OK);
    complex_ = votes > 0;
  }

  Array run() {
    std::unique_ptr<Operator> op;
    std::unique_ptr<Input> b;
    const double *values = nullptr;
    barrier_.run([&] {
      b = std::make_unique<Input>(request_["b"]);
      op = std::make_unique<Operator>(request_["operator"], complex_, barrier_);
      configure();
      values = b->values(op->count(), op->is_complex());
    });
    if (barrier_.has_failed()) barrier_.finish(withdraw());

    rcadmm_solution *out = nullptr;
    const rcadmm_status status = (op->is_complex() ? rcadmm_solve_complex : rcadmm_solve)(
        solver_.get(), op->get(), values, op->count(), &out);
    const Handle<rcadmm_solution> solution(out);
    barrier_.finish(status);

    Array info = export_results(out), answer = record();
    put(info, "history", history_.to_struct());
    put_outliers(info, out);
    put(answer, "info", std::move(info));
    put(answer, "X", request_["as_factors"].flag() ? export_factors(out) : export_matrix(out));
    return answer;
  }

  // A solve with no operator fails, and tells the rest of a group, who would otherwise wait.
  rcadmm_status withdraw() {
    rcadmm_solution *none = nullptr;
    return rcadmm_solve(solver_.get(), nullptr, nullptr, 0, &none);
  }

 private:
  void configure() {
    const std::vector<Input> options = request_["options"].cells();
    for (size_t k = 0; k + 1 < options.size(); k += 2) {
      check(set_option(options[k].text().c_str(), options[k + 1]));
    }
    const Input weights = request_["weights"], start = request_["start"];
    if (!weights.is_empty()) {
      check(rcadmm_solver_set_weights(solver_.get(), weights.values(weights.count(), false),
                                      weights.count()));
    }
    if (!start.is_empty()) check(rcadmm_solver_set_start(solver_.get(), restore(start).get()));
    if (!request_["equalities"].is_empty()) set_equalities(request_["equalities"]);
    check(rcadmm_solver_set_callback(solver_.get(), on_iteration, this));
    check(rcadmm_solver_set_log(solver_.get(), on_log, this));
    if (!request_["link"].is_empty()) check(rcadmm_solver_set_link(solver_.get(), on_link, this));
    if (!request_["loss"].is_empty()) check(rcadmm_solver_set_loss(solver_.get(), on_loss, this));
  }

  void set_equalities(const Input &equalities) {
    const Input d = equalities["d"];
    equalities_ = std::make_unique<Operator>(equalities["operator"], d.is_complex(), barrier_);
    const bool complex = equalities_->is_complex();
    check((complex ? rcadmm_solver_set_equalities_complex : rcadmm_solver_set_equalities)(
        solver_.get(), equalities_->get(), d.values(d.count(), complex), d.count()));
  }

  rcadmm_status set_option(const char *key, const Input &value) {
    rcadmm_solver *solver = solver_.get();
    if (mxIsChar(value.get())) return rcadmm_solver_set_text(solver, key, value.text().c_str());
    if (value.is_empty()) return rcadmm_solver_reset(solver, key);
    if (!mxIsInt64(value.get())) return rcadmm_solver_set_real(solver, key, value.real());
    return rcadmm_solver_set_int(solver, key, *static_cast<int64_t *>(mxGetData(value.get())));
  }

  bool user_stops(const rcadmm_solution *current) const {
    const Array info = export_results(current), factors = export_factors(current);
    double stop = 0;
    copy_result(call_user(request_, "callback", {info.get(), factors.get()}), "callback", {1, 1},
                false, &stop);
    return stop != 0;
  }

  static int32_t on_iteration(const rcadmm_solution *current, void *user) {
    Solve &solve = *static_cast<Solve *>(user);
    if (solve.barrier_.has_failed()) return 1;
    bool stop = false;
    const int32_t failed = solve.barrier_.run([&] {
      solve.history_.add(current);
      poll_host();
      stop = !solve.request_["callback"].is_empty() && solve.user_stops(current);
    });
    return failed || stop;
  }

  static void on_log(const char *line, void *user) {
    Solve &solve = *static_cast<Solve *>(user);
    if (solve.barrier_.has_failed()) return;
    solve.barrier_.run([&] {
      if (solve.request_["log"].is_empty()) {
        mexPrintf("%s\n", line);
      } else {
        call_user(solve.request_, "log", {text(line).get()});
      }
    });
  }

  // Calls name([inputs], first), which returns a column for each of the outputs.
  int32_t on_block(const char *name, int64_t first, int64_t count,
                   std::initializer_list<const double *> inputs,
                   std::initializer_list<double *> outputs) {
    if (barrier_.has_failed()) return 1;
    return barrier_.run([&] {
      const Array given = zeros({count, static_cast<int64_t>(inputs.size())}, false);
      double *column = data(given);
      for (const double *input : inputs) column = std::copy_n(input, count, column);
      const Array from = number(static_cast<double>(first + index_base));
      const Array returned = call_user(request_, name, {given.get(), from.get()});
      const Input columns(returned.get(), name);
      const double *values = columns.values(count * static_cast<int64_t>(outputs.size()), false);
      for (double *output : outputs) {
        std::copy_n(values, count, output);
        values += count;
      }
    });
  }

  static int32_t on_link(int64_t first, int64_t count, const double *z, double *value,
                         double *slope, void *user) {
    return static_cast<Solve *>(user)->on_block("link", first, count, {z}, {value, slope});
  }

  static int32_t on_loss(int64_t first, int64_t count, const double *z, const double *b,
                         double *value, double *slope, double *curvature, void *user) {
    return static_cast<Solve *>(user)->on_block("loss", first, count, {z, b},
                                                {value, slope, curvature});
  }

  // Runs even after another callback has failed: that is how the group learns to stop.
  static int32_t on_allreduce(double *values, int64_t count, void *user) {
    Solve &solve = *static_cast<Solve *>(user);
    return solve.barrier_.run([&] {
      const Array own = matrix({count, 1}, false, values);
      copy_result(call_user(solve.request_["group"], "allreduce", {own.get()}), "allreduce",
                  {count, 1}, false, values);
    });
  }

  const Input &request_;
  bool complex_;
  Handle<rcadmm_solver> solver_ = make<rcadmm_solver>(rcadmm_solver_new);
  Barrier barrier_;
  History history_;
  std::unique_ptr<Operator> equalities_;
};

}  // namespace

Array command::solve(const Input &request) { return Solve(request).run(); }

Array command::withdraw(const Input &request) {
  Solve(request).withdraw();
  return nullptr;
}

}  // namespace gateway
