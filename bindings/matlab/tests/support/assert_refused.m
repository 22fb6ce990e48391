function assert_refused(action, fragment)
%ASSERT_REFUSED Requires rcadmm:invalidArgument, with FRAGMENT in its message.
assert_raises(action, 'rcadmm:invalidArgument', fragment);
end
