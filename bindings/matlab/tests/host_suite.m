function tests = host_suite()
%HOST_SUITE Interrupts, clearing and memory.
tests = localfunctions();
end

function assert_interruptible(endless_solve)
% The log says when the solve is under way. What follows it on the line must never run.
child = start_octave('');
tell(child, ['A = randn(60, 48); b = randn(60, 1); never = {2, ''tol'', 0, ''max_iter'', 1e15, ' ...
  '''method'', ''admm'', ''verbose'', true};']);
tell(child, 'try, %s; catch, end, disp(''went on'')', endless_solve);
await(child, 'admm  ');
signals = SIG();
kill(child.pid, signals.INT);
tell(child, 'assert_solves(); disp(''solved again'')');
assert(isempty(strfind(await(child, 'solved again'), 'went on')));
end

function test_sigint_stops_a_solve_without_callbacks()
assert_interruptible('rcadmm.complete(randn(300), never{:})');
end

function test_sigint_stops_a_solve_inside_its_callback()
assert_interruptible(['rcadmm.complete(A, never{:}, ''callback'', ' ...
  '@(info, F) info.iterations > 1 && isempty(evalc(''pause(1e4)'')))']);
end

function test_sigint_stops_a_solve_with_function_handles()
assert_interruptible('rcadmm.sense(@(X) A * X(:), @(w) A'' * w, b, [8 6], never{:})');
end

function test_solves_survive_clearing()
% In Octave, `clear all` is what drops a MEX function, and it would clear the tests too.
child = start_octave('');
tell(child, ['for k = 1:30, [X, ~] = rcadmm.complete(randn(200), 2, ''threads'', 2, ' ...
  '''max_iter'', 3); clear mex; assert_solves(); clear all; end, disp(''survived'')']);
tell(child, 'disp(''done'')');
assert(~isempty(strfind(await(child, 'done'), 'survived')));
end

function bytes = resident()
status = fileread('/proc/self/status');
bytes = 1024 * sscanf(status(strfind(status, 'VmRSS:') + 6:end), '%d', 1);
end

function solve_and_fail(X, rounds)
op = rcadmm.operator('functions', @(X) X, @(w) w, size(X), numel(X));
for k = 1:rounds
  [~, ~] = rcadmm.sense(op, X, 1, 'max_iter', 3, 'callback', @(info, F) false);
  assert_raises(@() rcadmm.complete(X, 1, 'log', @(line) error('user:stop', 'stop')), ...
    'user:stop', 'stop');
end
end

function test_a_loop_of_solves_keeps_no_memory()
X = complex_randn(150);
solve_and_fail(X, 5);
before = resident();
rounds = 60;
solve_and_fail(X, rounds);
% One array lost in each round would be twice this.
assert(resident() - before < rounds * 16 * numel(X) / 2);
end
