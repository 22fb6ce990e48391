function assert_near(found, expected, tolerance)
%ASSERT_NEAR Requires doubles of the same size, and a relative error within TOLERANCE.
assert(isa(found, 'double') && isequal(size(found), size(expected)), ...
  'expected doubles of size %s, found %s of size %s', ...
  mat2str(size(expected)), class(found), mat2str(size(found)));
distance = norm(found(:) - expected(:)) / norm(expected(:));
assert(distance <= tolerance, 'the relative error is %g, above %g', distance, tolerance);
end
