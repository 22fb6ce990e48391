function x = indices(x, name, last)
%INDICES A column of whole numbers from 1 to LAST.
rcadmm.internal.require(~islogical(x), '%s must hold indices, not a logical mask; use find', name);
x = rcadmm.internal.doubles(x, name);
x = x(:);
rcadmm.internal.require(isreal(x), '%s must be real', name);
bad = find(x < 1 | x > last | x ~= fix(x), 1);
rcadmm.internal.require(isempty(bad), ...
  '%s(%d) is %g, but must be a whole number from 1 to %d', name, bad, x(bad), last);
end
