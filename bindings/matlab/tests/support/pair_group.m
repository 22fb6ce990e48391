function [group, cleanup] = pair_group(folder, index)
%PAIR_GROUP The option 'group' for one of two processes, over the named pipes 1 and 2 in FOLDER.
% Opening a pipe waits for its other end, so both open them in the same order.
modes = {'r', 'r'};
modes{index} = 'w';
pipes = [fopen(fullfile(folder, '1'), modes{1}), fopen(fullfile(folder, '2'), modes{2})];
group = struct('index', index, 'size', 2, ...
  'allreduce', @(values) exchange(values, pipes(index), pipes(3 - index)));
cleanup = onCleanup(@() arrayfun(@fclose, pipes));
end

function total = exchange(values, outgoing, incoming)
fwrite(outgoing, values, 'double');
fflush(outgoing);
total = values + fread(incoming, numel(values), 'double');
end
