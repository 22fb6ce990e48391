function at = positions(i, j, sz)
%POSITIONS Checked positions in a matrix, as a struct with the fields size, i and j.
at.size = rcadmm.internal.shape(sz);
at.i = rcadmm.internal.indices(i, 'i', at.size(1));
at.j = rcadmm.internal.indices(j, 'j', at.size(2));
if numel(i) ~= numel(j)
  error('rcadmm:length', 'i has %d elements, but j has %d', numel(i), numel(j));
end
end
