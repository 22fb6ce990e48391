function assert_solves()
%ASSERT_SOLVES Requires that the package still works.
X = rcadmm.complete([1 2 3; 2 4 6; 3 6 NaN], 1);
assert_near(X(3, 3), 9, 1e-6);
end
