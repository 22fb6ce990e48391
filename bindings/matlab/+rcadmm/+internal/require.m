function require(holds, varargin)
%REQUIRE Raises rcadmm:invalidArgument with a formatted message, unless HOLDS.
if ~holds
  error('rcadmm:invalidArgument', varargin{:});
end
end
