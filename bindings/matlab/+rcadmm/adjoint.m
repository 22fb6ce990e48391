function X = adjoint(op, w)
%ADJOINT Apply an operator's adjoint.
%   X = rcadmm.adjoint(OP, W) is the sum of W(k) * A_k, where measurement k of a matrix Y is
%   sum(sum(conj(A_k) .* Y)).
%
%   See also rcadmm.operator, rcadmm.apply.
narginchk(2, 2);
rcadmm.internal.require_operator(op);
X = rcadmm.internal.call('adjoint', struct('operator', op, 'w', rcadmm.internal.doubles(w, 'w')));
end
