function [result, failure] = guarded(name, user_function, varargin)
%GUARDED Calls a user's function for the gateway, and returns any error as a value.
%   With no arguments it only lets the host notice Ctrl-C and show what has been printed.
result = [];
failure = [];
try
  if nargin == 0
    flush_output();
  elseif strcmp(name, 'log')
    user_function(varargin{:});
  else
    result = user_function(varargin{:});
    result = rcadmm.internal.doubles(result, ['the result of ' name]);
  end
catch caught
  result = [];
  failure = caught;
end
end

function flush_output()
if exist('OCTAVE_VERSION', 'builtin')
  fflush(stdout);
else
  drawnow('limitrate');
end
end
