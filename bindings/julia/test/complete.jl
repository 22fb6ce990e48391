@testset "every form of $T input" for T in SCALARS
    truth = low_rank(T, 20, 16, 2)
    M = with_gaps(truth)
    I, J, V = triplets(M)
    X = complete(M, 2)
    @test X isa Solution{T}
    @test near(X, truth)
    @test X.info.converged == 1
    @test complete(coalesce.(M, NaN), 2) == X
    @test complete(Matrix{Any}(M), 2) == X
    @test complete(view([M; M], 21:40, :), 2) == X
    @test complete(sparse(I, J, V), 2) == X
    @test complete(Int32.(I), UInt8.(J), V; rank=2) == X
    @test complete([I; 1], [J; 3], [V; missing], 2) == X
    @test near(complete(sparse(I, J, V)', 2), truth')
    @test near(complete(transpose(sparse(I, J, V)), 2), transpose(truth))
end

@testset "other numbers are converted" for T in (Int8, Float32, Rational{Int}, BigFloat)
    @test near(complete(Union{T,Missing}[1 2 3; 2 4 6; 3 6 missing], 1), (1:3) * (1:3)')
end

@testset "zeros, repeats and empty rows" begin
    stored_zero = sparse([1, 2, 1, 2], [1, 1, 2, 2], [1.0, 1.0, 1.0, 0.0])
    # The smaller singular value of [1 1; 1 0] is the inverse of the golden ratio.
    @test complete(stored_zero, 1; ridge=0, tol=1e-9).info.objective ≈ MathConstants.golden^-2
    @test near(complete([1, 1], [1, 1], [1, 3], 1; ridge=0, tol=1e-9), fill(2, 1, 1))
    X = complete([1, 2], [1, 1], [1, 2], 1; dims=(3, 1))
    @test size(X) == (3, 1) && X.info.empty_rows == 1
end

@testset "weights" begin
    truth = low_rank(Float64, 20, 16, 2)
    M, weights = with_gaps(truth), ones(20, 16)
    M[5, 2], weights[5, 2] = 1000, 0
    I, J, V = triplets(M)
    @test !near(complete(M, 2; max_iter=200), truth)
    @test near(complete(M, 2; weights), truth)
    @test near(complete(sparse(I, J, V), 2; weights), truth)
    @test near(complete([1; I], [3; J], [NaN; V], 2; weights=[1; V .!= 1000]), truth)
end

@testset "options and diagnostics" begin
    truth = low_rank(Float64, 40, 32, 2)
    M = with_gaps(truth)
    X = complete(M .+ 0.01 .* gaussian(Float64, 40, 32))
    @test near(X, truth; rtol=0.02)
    @test length(X.info.validation_rmse) == length(X.info.validation_rank) > 1
    @test collect(keys(X.info)) == first.(RCADMM.diagnostics())
    @test complete(M, 2; method=:niht).info.phase == "niht"
    @test complete(M, 2; method="admm", mu=3 // 2).info.mu ≈ 1.5
    @test complete(M, 2; max_iter=3).info.iterations == 3
    @test complete(M, 2; offsets=true).offsets !== nothing
    @test near(complete(M, 2; start=complete(M, 2), max_iter=1), truth)
    @test !near(complete(M, 2; max_iter=1), truth)
    defaults = [key => nothing for (key, _) in RCADMM.options() if key != :rank]
    @test :ridge in first.(defaults)
    @test complete(M, 2; defaults...) == complete(M, 2)
end

@testset "bad input" begin
    M = [1 2 3; 2 4 6; 3 6 missing]
    @test fails(() -> complete(M, 1; maxiter=5), :unknown_key, "max_iter")
    @test fails(() -> complete(M, 1; tol=-1), :invalid_argument, "tol")
    @test fails(() -> complete(M, -1), :invalid_argument, "rank")
    @test fails(() -> complete(M, 1; tol=[1]), ArgumentError, "tol")
    @test fails(() -> complete(M, 1; rank=2), ArgumentError, "twice")
    @test fails(() -> complete(M, 1; start=ones(3, 3)), ArgumentError, "start")
    @test fails(() -> complete(M, 1; weights=ones(9)), DimensionMismatch, "weights")
    @test fails(() -> complete([1 2; Inf 3], 1), ArgumentError, "row 2, column 1")
    @test fails(() -> complete(fill(missing, 2, 2), 1), ArgumentError, "no known entry")
    @test fails(() -> complete([1 "a"], 1), ArgumentError, "\"a\"")
    @test fails(() -> complete(view(sparse(ones(2, 2)), :, :), 1), ArgumentError, "SparseMatrixCSC")
    @test fails(() -> complete([1, 2], [1], [1, 2], 1), DimensionMismatch, "J = 1")
    @test fails(() -> complete([0, 1], [1, 1], [1, 2], 1), :invalid_argument, "row")
end
