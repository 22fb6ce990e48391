function tests = factors_suite()
%FACTORS_SUITE Factors, prediction and fold-in.
tests = localfunctions();
end

function test_factors_are_the_svd_of_the_fit()
for draw = {@randn, @complex_randn}
  [M, truth] = gapped(draw{1});
  F = rcadmm.complete(M, 2, 'output', 'factors');
  assert_near(F.U * diag(F.s) * F.V', truth, 1e-6);
  assert_near(F.s, nthargout(1, @(s) s(1:2), svd(truth)), 1e-6);
  assert(isempty(F.offset) && isempty(F.row_offsets) && isempty(F.col_offsets));
  assert_near(rcadmm.predict(F), truth, 1e-6);
  assert_near(rcadmm.predict(F, [1 1; 24 24], [2 18; 2 18]), truth([1 24], [2 18]), 1e-6);
end
end

function test_offsets_follow_the_documented_formula()
for draw = {@randn, @complex_randn}
  M = gapped(draw{1}) + 5 + draw{1}(24, 1) + draw{1}(1, 18);
  [X, ~] = rcadmm.complete(M, 2, 'offsets', true);
  [F, ~] = rcadmm.complete(M, 2, 'offsets', true, 'output', 'factors');
  assert_near(F.U * diag(F.s) * F.V' + F.offset + F.row_offsets + F.col_offsets, X, 1e-12);
  assert_near(rcadmm.predict(F), X, 1e-12);
end
end

function test_a_fit_of_zero_can_be_used()
[F, ~] = rcadmm.complete(gapped(@randn), 'method', 'nn-admm', 'ridge', 1e9, 'output', 'factors');
assert(isequal(rcadmm.predict(F), zeros(24, 18)));
end

function test_fold_in_predicts_new_rows_and_columns()
for draw = {@randn, @complex_randn}
  [M, truth] = gapped(draw{1});
  F = rcadmm.complete(M(1:21, 1:16), 2, 'output', 'factors');
  assert_near(rcadmm.predict(rcadmm.foldin(F, 'rows', M(22:24, 1:16))), truth(22:24, 1:16), 1e-5);
  [i, j, v] = triplets(M(1:21, 17:18));
  assert_near(rcadmm.predict(rcadmm.foldin(F, 'cols', i, j, v, [21 2])), truth(1:21, 17:18), 1e-5);
end
end

function test_saved_factors_fold_in_with_their_ridge()
M = gapped(@randn);
[F, ~] = rcadmm.complete(M, 2, 'ridge', 2, 'output', 'factors');
[folder, cleanup] = scratch_folder();
save('-v7', fullfile(folder, 'fit.mat'), 'F');
loaded = load(fullfile(folder, 'fit.mat'));

known = ~isnan(M(1, :));
basis = F.V .* sqrt(F.s');
expected = M(1, known) * basis(known, :) / (basis(known, :)' * basis(known, :) + 2 * eye(2));
assert_near(rcadmm.predict(rcadmm.foldin(loaded.F, 'rows', M(1, :))), expected * basis', 1e-8);
end

function test_bad_factors_and_positions_are_refused()
F = struct('U', [1; 2; 3], 's', 1, 'V', [1; 2]);
assert_refused(@() rcadmm.predict(magic(3)), 'U, s and V');
assert_refused(@() rcadmm.predict(setfield(F, 's', [1 2])), 'column for each');
assert_refused(@() rcadmm.predict(F, 4, 1), 'from 1 to 3');
assert_raises(@() rcadmm.predict(F, [1 2], 1), 'rcadmm:length', 'j has 1');
assert_raises(@() rcadmm.predict(setfield(F, 'offset', 1)), 'rcadmm:length', '_offsets has 0');
assert_refused(@() rcadmm.foldin(F, 'rows', [1 2 3]), 'have 2 entries, not 3');
assert_refused(@() rcadmm.foldin(F, 'up', [1 2]), '''rows'' or ''cols''');
end
