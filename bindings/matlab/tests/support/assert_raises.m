function assert_raises(action, identifier, fragment)
%ASSERT_RAISES Requires an error with this identifier, whose message contains FRAGMENT.
try
  action();
catch failure
  assert(strcmp(failure.identifier, identifier) && ~isempty(strfind(failure.message, fragment)), ...
    'expected %s "%s", found %s "%s"', identifier, fragment, failure.identifier, failure.message);
  return
end
error('expected %s, but there was no error', identifier);
end
