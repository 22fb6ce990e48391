function b = apply(op, X)
%APPLY Measure a matrix.
%   B = rcadmm.apply(OP, X) is the column of the measurements that OP takes of X. X is a matrix,
%   or a struct of factors, which is not expanded unless the operator needs it.
%
%   See also rcadmm.operator, rcadmm.adjoint.
narginchk(2, 2);
rcadmm.internal.require_operator(op);
if isstruct(X)
  factors = rcadmm.internal.factors(X);
  b = rcadmm.internal.call('measure', struct('operator', op, 'factors', factors));
else
  X = rcadmm.internal.doubles(X, 'X');
  rcadmm.internal.require(isequal(size(X), op.size), 'X must be %d-by-%d', op.size);
  b = rcadmm.internal.call('apply', struct('operator', op, 'X', X));
end
end
