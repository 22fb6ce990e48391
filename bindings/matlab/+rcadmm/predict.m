function values = predict(F, i, j)
%PREDICT Entries of a matrix that is held as factors.
%   V = rcadmm.predict(F, I, J) has V(k) = X(I(k), J(k)), and the shape of I.
%   X = rcadmm.predict(F) is the whole matrix.
%
%   F comes from a solve with 'output', 'factors'. It is a plain struct, which can be saved:
%     X = F.U * diag(F.s) * F.V' + F.offset + F.row_offsets + F.col_offsets
%   The three offsets are empty if none were fitted. F.ridge and F.offset_ridge are for
%   rcadmm.foldin. A struct of your own needs only U, s and V.
%
%   See also rcadmm.complete, rcadmm.foldin, rcadmm.apply.
rcadmm.internal.require(nargin == 1 || nargin == 3, 'give F alone, or F, i and j');
[factors, sz] = rcadmm.internal.factors(F);
if nargin == 1
  values = rcadmm.internal.call('expand', struct('factors', factors));
else
  request = rcadmm.internal.positions(i, j, sz);
  request.factors = factors;
  values = reshape(rcadmm.internal.call('predict', request), size(i));
end
end
