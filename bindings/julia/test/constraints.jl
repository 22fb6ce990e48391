@testset "a signal gives its poles" begin
    x = reshape(2 .* exp.(-0.01 .* (0:99)) .* cos.(0.2π .* (0:99)), :, 1)
    gapped = ifelse.(rand(RNG, 100, 1) .< 0.5, x, missing)
    X = complete(gapped; structure=:hankel)
    @test near(X, x; rtol=1e-8)
    @test [X.info.frequencies; X.info.decays; X.info.amplitudes] ≈ [0.1, 0.01, 2]
end

@testset "equalities hold, from any form of operator" begin
    M, sums = randn(RNG, 6, 5), randn(RNG, 6)
    nearest = M .+ (sums .- sum(M; dims=2)) ./ 5
    by_functions = RCADMM.function_operator(X -> vec(sum(X; dims=2)), w -> repeat(w, 1, 5), (6, 5), 6)
    for C in (by_functions, RCADMM.matrix_operator(repeat(Matrix(1.0I, 6, 6), 1, 5), (6, 5)))
        X = complete(M, 5; equalities=(C, sums))
        @test near(X, nearest; rtol=1e-4)
        @test X.info.converged == 1 && X.info.violation < 1e-8
    end
    @test sum(complete(M, 2; equalities=(by_functions, im * sums)); dims=2) ≈ im * sums
    @test_throws ArgumentError complete(M, 2; equalities=by_functions)
    @test_throws RCADMM.LibraryError complete(M, 2; equalities=(by_functions, sums[1:5]))
end
