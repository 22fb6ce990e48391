function [X, info] = complete(varargin)
%COMPLETE Fill in a low-rank matrix from some of its entries.
%   X = rcadmm.complete(M, R) fits a matrix of rank at most R to the known entries of M. In a
%   full M, NaN marks a missing entry. In a sparse M, only the nonzeros are known.
%   X is the fit of every entry, the known ones too; fill in with M(isnan(M)) = X(isnan(M)).
%
%   X = rcadmm.complete(V) fills one series, a row or a column in the order of time, from its lags.
%
%   X = rcadmm.complete(I, J, V, [M N], R) takes triplets: X(I(k), J(k)) was seen as V(k). Unlike
%   a sparse matrix, they keep zeros, and a repeated position is a repeated measurement.
%
%   T = rcadmm.complete(T, R) fits the numeric variables of a table or a timetable, and returns it
%   with their NaNs filled in. Nothing else in it changes.
%
%   Without R, or with R = [], the rank is chosen on held-out entries.
%
%   X = rcadmm.complete(..., NAME, VALUE) sets options, such as 'verbose', true to show progress,
%   or 'output', 'factors' for an X too large to form. See help rcadmm.options.
%
%   [X, INFO] = rcadmm.complete(...) also returns the diagnostics, such as INFO.converged,
%   INFO.rank and INFO.warnings. INFO.history has a row for each iteration. INFO.outlier_index
%   lists the entries that were set aside, as indices into M or V. Without INFO, any
%   warnings are raised as the warning rcadmm:solution.
%
%   Example:
%     [X, info] = rcadmm.complete([1 2 3; 2 4 6; 3 6 NaN], 1);
%     semilogy(info.history.objective)
%
%   See also rcadmm.sense, rcadmm.options, rcadmm.predict, rcadmm.foldin.
try
  [request, place] = completion_request(varargin);
catch failure
  withdraw_from_group(varargin);
  rethrow(failure);
end
[X, info] = rcadmm.internal.solve(request, nargout > 1, place);
if rcadmm.internal.is_table(varargin{1}) && ~request.as_factors
  X = filled_table(varargin{1}, X);
end
end

function T = filled_table(T, X)
[~, names] = rcadmm.internal.table_matrix(T);
last = 0;
for name = names
  values = T.(name{1});
  fit = X(:, last + (1:size(values, 2)));
  last = last + size(values, 2);
  gaps = isnan(values);
  values(gaps) = fit(gaps);
  T.(name{1}) = values;
end
end

function [request, place] = completion_request(args)
[entries, rest, is_triplets] = rcadmm.internal.observed(args);
request = rcadmm.internal.settings(rest);
place = @(k) k;
if ~is_triplets
  place = @(k) entries.i(k) + entries.size(1) * (entries.j(k) - 1);
end
if ~is_triplets && ~isempty(request.weights)
  rcadmm.internal.require(isequal(size(request.weights), entries.size), ...
    'weights must be %d-by-%d, like M', entries.size);
  request.weights = request.weights(place(1:numel(entries.v)));
end
op = rmfield(entries, 'v');
op.kind = 'entries';
if ~isempty(request.group)
  op.kind = 'shard';
end
request = rcadmm.internal.prepare(request, op, entries.v);
end

function withdraw_from_group(args)
% The other processes would wait for this one for ever.
at = find(cellfun(@(x) (ischar(x) || isstring(x)) && isequal(strcmpi(x, 'group'), true), ...
  args(1:end - 1)), 1, 'last');
if ~isempty(at) && isstruct(args{at + 1})
  group = rcadmm.internal.group(args{at + 1});
  rcadmm.internal.call('withdraw', struct('group', group, 'complex', false));
end
end
