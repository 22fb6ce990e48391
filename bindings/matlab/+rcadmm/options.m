function list = options()
%OPTIONS The name-value options of rcadmm.complete and rcadmm.sense.
%   rcadmm.options() prints the library's options, such as 'tol', 'max_iter' and 'verbose'.
%   LIST = rcadmm.options() returns them, with the fields name, default and description.
%
%   Names ignore case, and the value [] means the default. The package adds these:
%
%   'output'    'matrix', or 'factors' for the struct that help rcadmm.predict describes. The
%               default is a matrix; above 2^28 entries you must choose.
%   'weights'   One for each measurement; the size of M where M is a matrix.
%   'equalities'  {C, D}, to require C(X) = D exactly. C is from rcadmm.operator, or a matrix
%               for C * X(:) = D.
%   'start'     A matrix or a struct of factors, of any rank.
%   'callback'  STOP = CALLBACK(INFO, F) runs after each iteration, with the diagnostics and the
%               factors so far. True stops the solve.
%   'log'       LOG(LINE) gets the lines of progress instead of the command window. It turns
%               'verbose' on.
%   'link'      [VALUE, SLOPE] = LINK(Z, K) gives f(Z) and f'(Z), to fit b = f(A(X)). Z is a
%               column, and K has the indices of those measurements in M, V or B.
%   'loss'      Besides a name, [VALUE, SLOPE, CURVATURE] = LOSS(Z, B, K): your own loss, and its
%               first and second derivatives in Z.
%   'group'     For rcadmm.complete: several processes each pass a block of rows of one matrix.
%               A struct of index (from 1), size, and allreduce, a function that returns the sum
%               of a column over all processes, with the same bits on each.
%
%   See also rcadmm.complete, rcadmm.sense.
found = rcadmm.internal.call('options', struct());
found = vertcat(found{:});
if nargout > 0
  list = found;
  return
end
for k = 1:numel(found)
  fprintf('%s\n%s\n', found(k).name, regexprep(found(k).description, '(.{1,76})( |$)', '    $1\n'));
end
end
