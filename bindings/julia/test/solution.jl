@testset "$T, with offsets: $offsets" for T in SCALARS, offsets in (false, true)
    truth = low_rank(T, 24, 20, 2) .+ offsets .* (3 .+ gaussian(T, 24) .+ gaussian(T, 1, 20))
    X = complete(with_gaps(truth), 2; offsets, ridge=0.01)
    dense = Matrix(X)
    @test near(X, truth; rtol=0.05)
    @test X.U' * X.U ≈ I && X.V' * X.V ≈ I && issorted(X.S; rev=true)
    @test RCADMM.predict(X, [3, 24], [20, 1]) ≈ [X[3, 20], X[24, 1]]
    @test X[2:3, end] == dense[2:3, end]
    @test_throws BoundsError X[25, 1]

    B, C = gaussian(T, 20, 3), gaussian(T, 24, 3)
    @test X * B ≈ dense * B && X * B[:, 1] ≈ dense * B[:, 1]
    @test X' * C ≈ dense' * C && X' * C[:, 1] ≈ dense' * C[:, 1]
    @test copy(C') * X ≈ C' * dense && copy(B') * X' ≈ B' * dense'
    @test mul!(copy(C), X, B, 2, 3) ≈ 2 * dense * B + 3 * C

    rows, cols = with_gaps(truth[1:3, :]), with_gaps(truth[:, 1:3])
    new_rows, new_cols = RCADMM.fold_in_rows(X, rows), RCADMM.fold_in_cols(X, cols)
    @test near(new_rows, truth[1:3, :]; rtol=0.05)
    @test near(new_cols, truth[:, 1:3]; rtol=0.05)
    @test RCADMM.fold_in_rows(X, triplets(rows)...) == new_rows
    @test RCADMM.fold_in_cols(X, triplets(cols)...) == new_cols

    rebuilt = Solution(X.U * Diagonal(X.S), X.V; X.offsets, X.info.ridge, X.info.offset_ridge)
    saved = IOBuffer()
    serialize(saved, X)
    for twin in (rebuilt, deserialize(seekstart(saved)), deepcopy(X))
        @test near(twin, X; rtol=1e-12)
        @test near(RCADMM.fold_in_rows(twin, rows), new_rows; rtol=1e-10)
    end
end

@testset "a matrix too large to form" begin
    n = 300_000
    X = Solution(ones(n), 1:n)
    @test X[n, 7] ≈ 7
    @test X * ones(n) ≈ fill(n * (n + 1) / 2, n)
    @test X' * ones(n) ≈ n * (1:n)
    terminal = IOContext(stdout, :limit => true, :displaysize => (9, 60))
    @test count(==('\n'), repr("text/plain", X; context=terminal)) < 9
end

@testset "show" begin
    M = [1 2 3; 2 4 6; 3 6 missing]
    @test occursin(r"^3×3 \S*Solution\{Float64\} of rank 1$", repr(complete(M, 1)))
    @test occursin(r"rank 1:\n.*9\.0\nconverged at"s, repr("text/plain", complete(M, 1)))
    @test occursin(r"\nnot converged.*\nwarning: ", repr("text/plain", complete(M, 1; max_iter=1)))
end

@testset "no method is ambiguous" begin
    ambiguous = detect_ambiguities(RCADMM, LinearAlgebra, SparseArrays)
    @test isempty(filter(pair -> any(method -> method.module == RCADMM, pair), ambiguous))
end

@testset "bad input" begin
    X, offsets = Solution(1:3, 1:2), (overall=1, rows=ones(2), cols=ones(2))
    @test fails(() -> Solution(ones(3, 2), ones(3, 1)), DimensionMismatch, "`right` has 1")
    @test fails(() -> Solution(1:3, 1:2; offsets), DimensionMismatch, "offsets")
    @test fails(() -> RCADMM.predict(X, [4], [1]), :invalid_argument, "4")
    @test fails(() -> RCADMM.predict(X, [1, 2], [1]), DimensionMismatch, "J = 1")
    @test fails(() -> RCADMM.fold_in_rows(X, ones(1, 3)), DimensionMismatch, "(3, 2)")
end
