function result = call(command, request)
%CALL Runs a command of the MEX gateway, and raises its error once it has returned.
[result, failure] = rcadmm.internal.gateway(command, request);
if ~isempty(failure)
  rethrow(failure);
end
end
