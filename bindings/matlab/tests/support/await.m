function seen = await(child, fragment)
%AWAIT What a child from start_octave prints, once that includes FRAGMENT.
patience = 60;
started = tic();
seen = '';
while isempty(strfind(seen, fragment))
  assert(toc(started) < patience, 'the child never printed "%s", only "%s"', fragment, seen);
  pause(0.02);
  fclear(child.output);
  seen = [seen, fread(child.output, [1, Inf], 'char=>char')];
end
end
