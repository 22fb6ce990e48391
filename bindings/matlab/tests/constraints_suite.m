function tests = constraints_suite()
%CONSTRAINTS_SUITE Signals, and exact constraints.
tests = localfunctions();
end

function test_a_signal_gives_its_poles()
t = (0:99)';
truth = 2 * exp(-0.01 * t) .* cos(0.2 * pi * t);
x = truth;
x(rand(size(x)) < 0.5) = NaN;
[X, info] = rcadmm.complete(x, 'structure', 'hankel');
assert_near(X, truth, 1e-8);
assert_near([info.frequencies, info.decays, info.amplitudes], [0.1, 0.01, 2], 1e-8);
end

function test_equalities_hold_from_any_form_of_operator()
M = randn(6, 5);
by_functions = rcadmm.operator('functions', @(X) sum(X, 2), @(w) repmat(w, 1, 5), [6 5], 6);
for C = {repmat(eye(6), 1, 5), repmat(speye(6), 1, 5), by_functions}
  for sums = [randn(6, 1), complex_randn(6, 1)]
    [X, info] = rcadmm.sense(eye(30), M(:), [6 5], 5, 'equalities', {C{1}, sums});
    assert_near(X, M + (sums - sum(M, 2)) / 5, 1e-4);
    assert(info.converged && info.violation < 1e-8);
  end
end
[X, ~] = rcadmm.complete(M, 2, 'equalities', {by_functions, ones(6, 1)}, 'output', 'factors');
assert_near(sum(X.U * diag(X.s) * X.V', 2), ones(6, 1), 1e-8);
assert_refused(@() rcadmm.complete(M, 2, 'equalities', by_functions), 'equalities');
end

function b = failing(~)
error('my:fault', 'no');
end

function test_an_error_in_the_equalities_functions_comes_back()
C = rcadmm.operator('functions', @failing, @(w) zeros(3), [3 3], 1);
assert_raises(@() rcadmm.complete(eye(3), 1, 'equalities', {C, 1}), 'my:fault', 'no');
end
