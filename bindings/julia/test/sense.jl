# Checks an operator against the matrix of b = A * vec(X).
function test_operator(operator, A, T)
    left, right = gaussian(T, operator.dims[1], 2), gaussian(T, operator.dims[2], 2)
    w = gaussian(T, size(A, 1))
    @test operator * (left * right') ≈ A * vec(left * right')
    @test operator * Solution(left, right) ≈ A * vec(left * right')
    @test operator' * w ≈ reshape(A' * w, operator.dims)
end

rows_of(matrices) = reduce(vcat, [vec(matrix)' for matrix in matrices])

@testset "$T matrices and functions" for T in SCALARS
    dims, complex = (7, 5), T <: Complex
    truth = low_rank(T, dims..., 2)
    matrices = [gaussian(T, dims...) .* (rand(RNG, dims...) .< 0.5) for _ in 1:60]
    A, stack = rows_of(matrices), reshape(reduce(hcat, matrices), dims..., :)
    b = [dot(matrix, truth) for matrix in matrices]
    whole, factored = functions_of(A, dims)
    for operator in (RCADMM.matrix_operator(A, dims), RCADMM.matrix_operator(sparse(A), dims),
                     RCADMM.matrix_operator(matrices), RCADMM.matrix_operator(sparse.(matrices)),
                     RCADMM.matrix_operator(stack),
                     RCADMM.function_operator(whole..., dims, 60; complex),
                     RCADMM.factor_operator(factored..., dims, 60; complex))
        test_operator(operator, A, T)
        @test near(sense(operator, b, 2), truth)
    end
    @test near(sense(A, b, 2; dims), truth)
    @test near(sense(matrices, b, 2), truth)
    @test near(sense(stack, b, 2), truth)
    @test near(sense(whole..., b, 2), truth)
    @test near(sense(stack, [1000; b[2:end]], 2; weights=[0; ones(59)]), truth)
end

@testset "$T entries, terms and rank-one" for T in SCALARS
    test_operator(RCADMM.entries_operator([2, 1, 2], [1, 3, 1], (2, 3)),
                  [0 1 0 0 0 0; 0 0 0 0 1 0; 0 1 0 0 0 0], T)
    V = gaussian(T, 3)
    test_operator(RCADMM.sparse_operator([2, 2, 1], [1, 1, 3], [1, 1, 2], V, (2, 3, 2)),
                  conj([0 V[1]+V[2] 0 0 0 0; 0 0 0 0 V[3] 0]), T)
    a, c = gaussian(T, 4, 9), gaussian(Float64, 3, 9)
    test_operator(RCADMM.rank_one_operator(a, c), rows_of(a[:, k] * c[:, k]' for k in 1:9), T)
end

@testset "phase retrieval" begin
    x, a = gaussian(ComplexF64, 5), gaussian(ComplexF64, 5, 60)
    @test near(sense(RCADMM.rank_one_operator(a), abs2.(a' * x), 1; psd=true), x * x')
end

@testset "Fourier" begin
    dft(n) = [cis(-2π * j * k / n) / sqrt(n) for j in 0:n-1, k in 0:n-1]
    mask = bitrand(RNG, 4, 3, 5)
    A = kron(Matrix(I, 5, 5), dft(3), dft(4))[vec(mask), :]
    test_operator(RCADMM.fourier_operator(mask), A, ComplexF64)
end

@testset "Pauli" begin
    pauli = Dict('I' => [1 0; 0 1], 'X' => [0 1; 1 0], 'Y' => [0 -im; im 0], 'Z' => [1 0; 0 -1])
    strings = split("XZ YI ZY II")
    A = rows_of(kron(pauli[string[1]], pauli[string[2]]) for string in strings)
    test_operator(RCADMM.pauli_operator(strings), A, ComplexF64)
    @test repr(RCADMM.pauli_operator(strings)) ==
          "RCADMM.Operator: 4 measurements of a complex 4×4 matrix"
end

@testset "bad input" begin
    A = RCADMM.matrix_operator(ones(2, 3, 4))
    @test fails(() -> sense(A, ones(5), 1), :length, "5")
    @test fails(() -> A' * ones(5), :length, "5")
    @test fails(() -> A * ones(3, 2), DimensionMismatch, "(2, 3)")
    @test fails(() -> sense(A, ones(4), 1; weights=ones(2, 2)), ArgumentError, "weights")
    @test fails(() -> sense(ones(4, 6), ones(4), 1; dims=(2, 2)), DimensionMismatch, "6 columns")
    @test fails(() -> sense([ones(2, 3), ones(3, 2)], ones(2), 1), DimensionMismatch, "one size")
    @test fails(() -> sense(vec, identity, ones(4), 1), ArgumentError, "must return a matrix")
    @test fails(() -> RCADMM.rank_one_operator(ones(2, 3), ones(2, 2)), DimensionMismatch, "`c`")
    @test fails(() -> RCADMM.sparse_operator([1], [1], Int[], [1], (1, 1, 1)), DimensionMismatch,
                "K = 0")
    @test fails(() -> RCADMM.pauli_operator(["XQ"]), :invalid_argument, "Q")
end
