function folder = build_rcadmm(varargin)
%BUILD_RCADMM Build the rcadmm package, in MATLAB R2018a or later, or in Octave 7 or later.
%   FOLDER = build_rcadmm() builds against the checkout's library, which `make` has built, and
%   returns the folder to give to addpath. Name-value options:
%
%   'prefix'   Use the library installed in PREFIX/include and PREFIX/lib.
%   'library'  The folder of the shared library, if it is elsewhere.
%   'output'   The folder to put +rcadmm in. The default is build/matlab in the checkout.
%
%   Example:
%     addpath(build_rcadmm('prefix', '/usr/local', 'output', 'toolbox'))
here = fileparts(mfilename('fullpath'));
[include, library, folder] = locate(fileparts(fileparts(here)), varargin);

package = fullfile(folder, '+rcadmm');
if ~strcmp(folder, absolute(here))
  copy_functions(fullfile(here, '+rcadmm'), package);
  copy_functions(fullfile(here, '+rcadmm', '+internal'), fullfile(package, '+internal'));
end

sources = files_in(fullfile(here, 'mex'), '*.cpp');
gateway = fullfile(package, '+internal', ['gateway.' mexext]);
clear('mex');
if exist('OCTAVE_VERSION', 'builtin')
  compile_in_octave(sources, include, library, gateway);
else
  compile_in_matlab(sources, include, library, gateway);
end
end

function [include, library, output] = locate(checkout, args)
parser = inputParser();
parser.FunctionName = 'build_rcadmm';
parser.addParameter('prefix', '');
parser.addParameter('library', '');
parser.addParameter('output', fullfile(checkout, 'build', 'matlab'));
parser.parse(args{:});
given = structfun(@char, parser.Results, 'UniformOutput', false);

if isempty(given.prefix)
  include = fullfile(checkout, 'include');
  library = fullfile(checkout, 'target', 'release');
else
  include = fullfile(given.prefix, 'include');
  library = fullfile(given.prefix, 'lib');
end
if ~isempty(given.library)
  library = given.library;
end
include = folder_with(include, {'rcadmm.h'});
library = folder_with(library, ...
  {'librcadmm.so', 'librcadmm.dylib', 'librcadmm.dll.a', 'rcadmm.dll.lib'});
make_folder(given.output);
output = absolute(given.output);
end

function folder = folder_with(folder, names)
if ~any(cellfun(@(name) isfile(fullfile(folder, name)), names))
  error('rcadmm:build', 'there is no %s in %s; run make, or give the ''prefix'' of an install', ...
    strjoin(names, ' or '), folder);
end
folder = absolute(folder);
end

function folder = absolute(folder)
[~, attributes] = fileattrib(folder);
folder = attributes.Name;
end

function make_folder(folder)
if ~isfolder(folder)
  mkdir(folder);
end
end

function files = files_in(folder, pattern)
listing = dir(fullfile(folder, pattern));
files = cellfun(@(name) fullfile(folder, name), {listing.name}, 'UniformOutput', false);
end

function copy_functions(source, target)
make_folder(target);
for file = files_in(source, '*.m')
  copyfile(file{1}, target, 'f');
end
end

function compile_in_octave(sources, include, library, gateway)
% mkoctfile hands these variables to a shell as they are, so a quoted path may have spaces.
link = sprintf('-L"%s"', library);
if ~ispc
  link = sprintf('%s -Wl,-rpath,"%s"', link, library);
end
restore = {extend_flags('CPPFLAGS', sprintf('-I"%s"', include)), ...
  extend_flags('CXXFLAGS', '-std=c++17'), extend_flags('LDFLAGS', link)}; %#ok<NASGU>
% It does not quote the name of its output.
built = [tempname() '.' mexext];
[output, status] = mkoctfile('--mex', '-R2018a', '-o', built, sources{:}, '-lrcadmm');
if status ~= 0
  error('rcadmm:build', 'the gateway did not compile\n%s', output);
end
movefile(built, gateway, 'f');
end

function restore = extend_flags(name, flags)
before = getenv(name);
restore = onCleanup(@() setenv(name, before));
setenv(name, [strtrim(mkoctfile('-p', name)) ' ' flags]);
end

function compile_in_matlab(sources, include, library, gateway)
if ispc
  flags = {'COMPFLAGS=$COMPFLAGS /std:c++17', fullfile(library, 'rcadmm.dll.lib')};
else
  flags = {['-L' library], '-lrcadmm', sprintf('LDFLAGS=$LDFLAGS -Wl,-rpath,"%s"', library)};
end
mex('-R2018a', 'CXXFLAGS=$CXXFLAGS -std=c++17', ['-I' include], '-outdir', fileparts(gateway), ...
  '-output', 'gateway', sources{:}, flags{:});
end
