function [i, j, v] = triplets(M)
%TRIPLETS The entries of M that are not NaN.
[i, j] = find(~isnan(M));
v = M(~isnan(M));
end
