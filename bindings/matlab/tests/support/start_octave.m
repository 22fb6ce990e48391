function child = start_octave(package_folder)
%START_OCTAVE Another Octave at its prompt, with the fields pid, input, output and cleanup.
%   PACKAGE_FOLDER holds the +rcadmm to use; empty is the one under test.
if isempty(package_folder)
  package_folder = getenv('RCADMM_PACKAGE');
end
[input, output, pid] = popen2(fullfile(OCTAVE_HOME, 'bin', 'octave-cli'), ...
  {'--norc', '--no-history', '--quiet', '--interactive', '--no-line-editing', ...
  '--path', package_folder, '--path', fileparts(mfilename('fullpath'))});
child = struct('pid', pid, 'input', input, 'output', output, ...
  'cleanup', onCleanup(@() finish(pid, input, output)));
end

function finish(pid, input, output)
signals = SIG();
kill(pid, signals.KILL);
waitpid(pid);
fclose(input);
fclose(output);
end
