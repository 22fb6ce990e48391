function request = settings(args)
%SETTINGS Sorts an optional rank and name-value pairs into the fields of a solve's request.
%   Names that are not the package's own go to the library, which knows its options.
if ~isempty(args) && ~ischar(args{1}) && ~isstring(args{1})
  args = [{'rank'}, args];
end
rcadmm.internal.require(mod(numel(args), 2) == 0, 'options must come as name-value pairs');
request = struct('options', {{}}, 'output', '', 'weights', [], 'start', [], ...
  'callback', [], 'log', [], 'link', [], 'loss', [], 'group', [], 'equalities', []);
for k = 1:2:numel(args)
  name = lower(rcadmm.internal.text(args{k}, 'the name of an option'));
  value = args{k + 1};
  if strcmp(name, 'loss')
    % Either the name of one of the library's or a function; the last one given counts.
    request.loss = [];
    if isa(value, 'function_handle')
      request.loss = value;
      value = [];
    end
  end
  if any(strcmp(name, {'options', 'loss'})) || ~isfield(request, name)
    request.options(end + 1:end + 2) = {name, library_value(name, value)};
  elseif isempty(value)
    request.(name) = [];
  else
    request.(name) = own_value(name, value);
  end
end
if ~isempty(request.log)
  request.options = [{'verbose', 1}, request.options];
end
end

function value = library_value(name, value)
label = sprintf('option ''%s''', name);
if ischar(value) || isstring(value)
  value = rcadmm.internal.text(value, label);
elseif isinteger(value) && isscalar(value) && isreal(value) && value <= intmax('int64')
  value = int64(value);
else
  value = rcadmm.internal.doubles(value, label);
  rcadmm.internal.require(numel(value) <= 1 && isreal(value), '%s must be one real number', label);
end
end

function value = own_value(name, value)
switch name
  case 'output'
    value = rcadmm.internal.text(value, 'output');
    rcadmm.internal.require(any(strcmp(value, {'matrix', 'factors'})), ...
      'output must be ''matrix'' or ''factors'', not ''%s''', value);
  case 'start'
    value = rcadmm.internal.factors(as_factors(value));
  case {'callback', 'log', 'link'}
    value = rcadmm.internal.handle(value, name);
  case 'equalities'
    rcadmm.internal.require(iscell(value) && numel(value) == 2, ...
      'equalities must be a cell {C, d}, for C(X) = d');
    value = struct('operator', value(1), 'd', rcadmm.internal.doubles(value{2}, 'd'));
  case 'group'
    value = rcadmm.internal.group(value);
end
end

function F = as_factors(X)
if isstruct(X)
  F = X;
  return
end
X = rcadmm.internal.doubles(X, 'start');
rcadmm.internal.require(ndims(X) == 2 && all(isfinite(X(:))), ...
  'start must be a finite matrix, or a struct of factors');
[U, S, V] = svd(X, 'econ');
F = struct('U', U, 's', diag(S), 'V', V);
end
