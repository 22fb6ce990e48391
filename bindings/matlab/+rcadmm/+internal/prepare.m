function request = prepare(request, op, b)
%PREPARE Completes the result of rcadmm.internal.settings with an operator and measurements.
largest_unasked_matrix = 2^28;
if isempty(request.output) && prod(op.size) > largest_unasked_matrix
  error('rcadmm:tooLarge', ['X would be %d-by-%d, which takes %.1f GB or more; pass ' ...
    '''output'', ''factors'', or ''output'', ''matrix'' to insist'], ...
    op.size(1), op.size(2), 8e-9 * prod(op.size));
end
request.as_factors = strcmp(request.output, 'factors');
request.operator = op;
request.b = rcadmm.internal.doubles(b, 'b');
request.complex = ~isreal(request.b) || ...
  (~isempty(request.start) && ~all(structfun(@isreal, request.start)));
if ~isempty(request.equalities)
  C = request.equalities.operator;
  if ~isstruct(C)
    C = rcadmm.operator('matrix', C, op.size);
  end
  rcadmm.internal.require_operator(C);
  request.equalities.operator = C;
  request.complex = request.complex || ~isreal(request.equalities.d);
end
request.weights = rcadmm.internal.doubles(request.weights, 'weights');
end
