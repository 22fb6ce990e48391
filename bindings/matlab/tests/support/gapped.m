function [M, truth] = gapped(draw)
%GAPPED A 24-by-18 matrix of rank 2 with factors from DRAW, and a copy with a quarter missing.
truth = draw(24, 2) * draw(2, 18);
M = truth;
M(rand(size(M)) < 0.25) = NaN;
end
