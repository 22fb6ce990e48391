function x = text(x, name)
%TEXT A character vector, from one or from a string.
if isstring(x) && isscalar(x)
  x = char(x);
end
rcadmm.internal.require(ischar(x) && size(x, 1) <= 1 && all(x(:) ~= 0), ...
  '%s must be one line of text', name);
end
