function x = doubles(x, name)
%DOUBLES The same numbers as a full array of doubles, or an error where that would change them.
if ~isa(x, 'double')
  rcadmm.internal.require(isnumeric(x) || islogical(x), ...
    '%s must be numeric or logical, not %s', name, class(x));
  rcadmm.internal.require(~isinteger(x) || all(abs(x(:)) <= flintmax), ...
    '%s has integers above 2^53, which a double cannot hold', name);
  x = double(x);
end
% This also expands Octave's diagonal and permutation matrices, which are stored compactly.
x = full(x);
end
