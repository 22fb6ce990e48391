function tests = group_suite()
%GROUP_SUITE Two processes that complete one matrix.
tests = localfunctions();
end

function [pair, cleanups] = start_pair(block)
% The child gets BLOCK, and a solve to run on it.
[folder, cleanups{1}] = scratch_folder();
mkfifo(fullfile(folder, '1'), 600);
mkfifo(fullfile(folder, '2'), 600);
save('-binary', fullfile(folder, 'block'), 'block');
pair.child = start_octave('');
tell(pair.child, ['load(''%s/block''); [group, cleanup] = pair_group(''%s'', 2); ' ...
  'try, [X, ~] = rcadmm.complete(block, 2, ''group'', group); save(''-binary'', ''%s/X'', ' ...
  '''X''); catch failure, disp(failure.identifier); end, disp(''done''), exit'], ...
  folder, folder, folder);
[pair.group, cleanups{2}] = pair_group(folder, 1);
pair.result = fullfile(folder, 'X');
end

function test_blocks_of_rows_make_the_whole()
[M, truth] = gapped(@complex_randn);
for split = [10 0]
  [pair, cleanups] = start_pair(M(split + 1:end, :));
  top = rcadmm.complete(M(1:split, :), 2, 'group', pair.group);
  await(pair.child, 'done');
  bottom = load(pair.result);
  assert_near([top; bottom.X], truth, 1e-6);
end
end

function test_bad_input_in_one_process_fails_both()
M = gapped(@randn);
for mistake = {{[Inf, M(1, 2:end)], 2}, {M(1:10, :), -1}}
  [pair, cleanups] = start_pair(M(11:end, :));
  assert_refused(@() rcadmm.complete(mistake{1}{:}, 'group', pair.group), 'must be');
  assert(~isempty(strfind(await(pair.child, 'done'), 'rcadmm:group')));
end
end

function test_a_callback_error_in_one_process_stops_both()
M = gapped(@randn);
[pair, cleanups] = start_pair(M(11:end, :));
assert_raises(@() rcadmm.complete(M(1:10, :), 2, 'group', pair.group, ...
  'log', @(line) error('user:log', 'full')), 'user:log', 'full');
await(pair.child, 'done');
end

function test_bad_groups_are_refused()
solve = @(group) rcadmm.complete(magic(4), 1, 'group', group);
group = struct('index', 1, 'size', 2, 'allreduce', @(values) values * undefined_name());
assert_raises(@() solve(group), 'Octave:undefined-function', 'undefined_name');
assert_refused(@() solve(setfield(group, 'index', 0)), 'from 1 to 2');
assert_refused(@() solve(rmfield(group, 'size')), 'index, size and allreduce');
end
