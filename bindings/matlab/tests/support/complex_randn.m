function x = complex_randn(varargin)
%COMPLEX_RANDN Like randn, with an imaginary part.
x = complex(randn(varargin{:}), randn(varargin{:}));
end
