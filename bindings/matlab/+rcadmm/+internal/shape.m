function sz = shape(sz)
%SHAPE A checked size, [m n].
sz = rcadmm.internal.doubles(sz, 'the size');
rcadmm.internal.require( ...
  numel(sz) == 2 && isreal(sz) && all(sz >= 0 & sz <= flintmax & sz == fix(sz)), ...
  'the size must be two whole numbers, [m n]');
sz = reshape(sz, 1, 2);
end
