function tell(child, varargin)
%TELL Types a formatted line at the prompt of a child from start_octave.
fprintf(child.input, '%s\n', sprintf(varargin{:}));
fflush(child.input);
end
