function tests = package_suite()
%PACKAGE_SUITE The build script, the documented examples, and the syntax of the sources.
tests = localfunctions();
end

function blocks = fenced_blocks(file)
blocks = regexp(fileread(file), '```matlab\n(.*?)```', 'tokens');
blocks = [blocks{:}];
assert(~isempty(blocks), '%s has no matlab block', file);
end

function printed = run_lines(lines)
% There may be no display to plot on.
printed = evalc(strrep(lines, 'semilogy', 'disp'));
end

function folder = build(varargin)
% The script's folder is on the path only for now, since its +rcadmm could hide the built one.
addpath(binding_folder());
restore = onCleanup(@() rmpath(binding_folder()));
folder = build_rcadmm(varargin{:});
end

function test_readme_lines_show_the_missing_entry()
blocks = fenced_blocks(getenv('RCADMM_README'));
assert_near(str2double(run_lines(blocks{1})), 9, 1e-4);
end

function test_manual_examples_recover_their_matrices()
blocks = fenced_blocks(fullfile('docs', 'matlab.md'));
% The first block is the build, which has a test of its own.
run_lines([blocks{2:end}, 'assert_near(X, truth, 1e-6); assert_near(xx, x * x'', 1e-6); ' ...
  'assert_near(new_row, truth(1, :), 1e-6);']);
end

function test_help_is_there_and_its_examples_run()
contents = fileread(fullfile(binding_folder(), '+rcadmm', 'Contents.m'));
for file = glob(fullfile(binding_folder(), '+rcadmm', '[a-z]*.m'))'
  [~, name] = fileparts(file{1});
  name = ['rcadmm.' name];
  assert(~isempty(strfind(contents, name)), 'Contents.m lacks %s', name);
  text = get_help_text(name);
  assert(~isempty(strfind(text, [name '('])), '%s has no help', name);
  example = regexp(text, 'Example:(.*)See also', 'tokens', 'once');
  if ~isempty(example)
    run_lines(example{1});
  end
end
end

function test_sources_use_only_matlab_syntax()
octave_only = ['[#"!]|\<(end(if|for|while|function|switch|_try_catch)|unwind_protect|printf)\>' ...
  '|[-+*/^|&]=|\+\+'];
files = glob(fullfile(binding_folder(), {'*.m', '*/*.m', '*/*/*.m'}));
assert(numel(files) > 20);
for file = files'
  code = regexprep(fileread(file{1}), {'(?<![\w)}\].''])''([^''\n]|'''')*''', '%[^\n]*'}, '');
  found = regexp(code, octave_only, 'match', 'once');
  assert(isempty(found), '%s has %s', file{1}, found);
end
end

function test_build_against_a_prefix()
[folder, cleanup] = scratch_folder();
prefix = fullfile(folder, 'a prefix');
cellfun(@(name) mkdir(fullfile(prefix, name)), {'include', 'lib'});
copyfile(fullfile('include', 'rcadmm.h'), fullfile(prefix, 'include'));
copyfile(fullfile(getenv('RCADMM_LIBRARY_DIR'), 'librcadmm.so*'), fullfile(prefix, 'lib'));

child = start_octave(build('prefix', prefix, 'output', fullfile(folder, 'a toolbox')));
tell(child, ['cd /; assert_solves(); disp(fileread(''/proc/self/maps'')); ' ...
  'fprintf(''version %%s.\\n'', rcadmm.version())']);
version = regexp(fileread('Cargo.toml'), '\nversion = "(.*?)"', 'tokens', 'once');
maps = await(child, ['version ' version{1} '.']);
assert(~isempty(strfind(maps, fullfile(prefix, 'lib', 'librcadmm.so'))));
end

function test_build_names_what_is_missing()
[folder, cleanup] = scratch_folder();
assert_raises(@() build('prefix', folder), 'rcadmm:build', 'rcadmm.h');
end
