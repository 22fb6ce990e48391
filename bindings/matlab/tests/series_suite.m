function tests = series_suite()
%SERIES_SUITE A vector is one series, and comes back in the shape given.
tests = localfunctions();
end

function test_a_row_or_a_column_is_filled_from_its_lags()
t = 1:120;
truth = 50 + 0.1 * t + 4 * sin(t * pi / 6);
v = truth + 0.1 * randn(size(t));
v(mod(t, 7) == 3 | abs(t - 60) < 5) = NaN;
for turn = {@(x) x, @transpose}
  [X, SE] = rcadmm.predict(rcadmm.complete(turn{1}(v), 'output', 'factors'));
  assert(isequal(size(X), size(SE), size(turn{1}(v))));
  assert(max(abs(X(:) - truth(:))) < 0.3 && all(SE > 0.05 & SE < 0.3));
end
end
