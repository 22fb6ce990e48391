function number = version()
%VERSION The library's version.
%   rcadmm.version() returns 'major.minor.patch'.
number = rcadmm.internal.call('version', struct());
end
