mktempdir() do folder
    path = joinpath(folder, "matrix é.mtx")

    @testset "a file written by hand" begin
        write(path, "%%MatrixMarket matrix coordinate real general\n2 3 2\n2 1 0\n1 3 4.5\n")
        @test RCADMM.read_entries(path) == (I=[2, 1], J=[1, 3], V=[0, 4.5], dims=(2, 3))
        @test isequal(RCADMM.read_dense(path), [NaN NaN 4.5; 0 NaN NaN])
        @test RCADMM.read_dense(path; gap=-1) == [-1 -1 4.5; 0 -1 -1]
    end

    @testset "$T round trips" for T in SCALARS
        M = with_gaps(gaussian(T, 5, 4))
        I, J, V = triplets(M)
        RCADMM.write_dense(path, M)
        @test RCADMM.read_entries(path) == (; I, J, V, dims=(5, 4))
        RCADMM.write_entries(path, M)
        @test isequal(RCADMM.read_dense(path), Matrix{T}(coalesce.(M, NaN)))
        RCADMM.write_entries(path, I, J, V; dims=(6, 7))
        @test RCADMM.read_entries(path) == (; I, J, V, dims=(6, 7))
    end

    @testset "bad input" begin
        write(path, "1,2\n3,4\n")
        @test fails(() -> RCADMM.read_entries(path), :format, "matrix é.mtx")
        @test fails(() -> RCADMM.read_dense(joinpath(folder, "absent")), :io, "absent")
        @test fails(() -> RCADMM.write_dense(path, spzeros(2, 2)), ArgumentError, "write_entries")
    end
end
