function [X, info] = solve(request, caller_reads_info)
%SOLVE Runs a request from rcadmm.internal.prepare.
answer = rcadmm.internal.call('solve', request);
X = answer.X;
info = answer.info;
if ~caller_reads_info && ~isempty(info.warnings)
  warning('rcadmm:solution', '%s', info.warnings);
end
end
