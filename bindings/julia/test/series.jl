@testset "a vector is one series" begin
    truth = [50 + 0.1t + 4sin(t * π / 6) for t in 1:120]
    gaps = [t % 7 == 3 || abs(t - 60) < 5 for t in 1:120]
    v = [gap ? missing : value for (gap, value) in zip(gaps, truth)]
    X = complete(v)
    @test size(X) == (120, 1)
    @test near(X[:], truth; rtol=1e-4)
    @test all(0 .< RCADMM.standard_errors(X)[gaps] .< 0.1)
    @test near(complete(sparsevec(findall(.!gaps), truth[.!gaps], 120))[:], truth; rtol=1e-4)

    v[30] += 9
    X = complete(_ -> false, v; weights=(1:120) .!= 30)
    @test near(X[:], truth; rtol=1e-4)
    @test fails(() -> complete(v; weights=[1, 2]), DimensionMismatch, "weights")
end
