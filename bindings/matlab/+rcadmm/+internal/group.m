function checked = group(given)
%GROUP The checked value of the option 'group'.
rcadmm.internal.require( ...
  isstruct(given) && isscalar(given) && all(isfield(given, {'index', 'size', 'allreduce'})), ...
  'group must be a struct with the fields index, size and allreduce');
rcadmm.internal.require(isscalar(given.index) && isscalar(given.size), ...
  'group.index and group.size must each be one number');
checked.size = rcadmm.internal.indices(given.size, 'group.size', flintmax);
checked.index = rcadmm.internal.indices(given.index, 'group.index', checked.size);
checked.allreduce = rcadmm.internal.handle(given.allreduce, 'group.allreduce');
end
