struct Trouble <: Exception end

# Runs a solve for each kind of callback, with that callback wrapped by `wrap`.
function solves_through(wrap, A, b, dims; options...)
    (forward, adjoint), factored = functions_of(A, dims)
    fit(operator; hooks...) = sense(operator, b, 1; options..., hooks...)
    whole(functions...) = fit(RCADMM.function_operator(functions..., dims, length(b)))
    factors(k) = fit(RCADMM.factor_operator(Base.setindex(factored, wrap(factored[k]), k)...,
                                            dims, length(b)))
    return [() -> fit(RCADMM.matrix_operator(A, dims); callback=wrap(Matrix)),
            () -> fit(RCADMM.matrix_operator(A, dims); log=wrap(length)),
            () -> whole(wrap(forward), adjoint),
            () -> whole(forward, wrap(adjoint)),
            () -> factors(1),
            () -> factors(2),
            () -> factors(3),
            () -> complete(reshape(A \ b, dims), 1; options...,
                           group=RCADMM.Group(wrap(identity), 0, 1))]
end

@testset "do blocks" begin
    truth = low_rank(Float64, 20, 16, 2)
    M, seen = with_gaps(truth), Solution[]
    X = complete(M, 2) do current
        push!(seen, current)
    end
    @test X == complete(M, 2)
    @test [current.info.iterations for current in seen] == 1:X.info.iterations
    GC.gc()
    @test RCADMM.predict(seen[1], [2], [3]) ≈ [seen[1][2, 3]]
    @test !near(seen[1], truth) && near(seen[end], truth)

    third(current) = current.info.iterations == 3
    A = gaussian(Float64, 200, 320)
    b = A * vec(truth)
    for stopped in (complete(third, triplets(M)..., 2), sense(third, A, b, 2; dims=(20, 16)),
                    sense(third, functions_of(A, (20, 16))[1]..., b, 2))
        @test stopped.info.stop_reason == "callback" && stopped.info.iterations == 3
    end
end

@testset "the log" begin
    M, lines = [1 2 3; 2 4 6; 3 6 missing], String[]
    complete(M, 1; log=line -> push!(lines, line))
    @test any(line -> occursin("objective", line), lines)
    printed(; options...) = mktemp() do path, file
        redirect_stdout(() -> complete(M, 1; options...), file)
        close(file)
        readlines(path)
    end
    @test printed(verbose=true)[1] == lines[1]
    @test isempty(printed())
end

let dims = (4, 3), truth = low_rank(Float64, dims..., 1), A = gaussian(Float64, 30, 12)
    b = A * vec(truth)

    @testset "an exception in call $failing of each callback" for failing in (1, 3)
        calls = Ref(0)
        throwing(f) = (inputs...) -> (calls[] += 1) == failing ? throw(Trouble()) : f(inputs...)
        for solve in solves_through(throwing, A, b, dims)
            calls[] = 0
            @test thrown(solve) === Trouble()
            @test calls[] == failing
            @test near(solve(), truth)
        end
    end

    @testset "a collection in every callback" begin
        # The first three are full, and the rest incremental, since there are hundreds of calls.
        calls = Ref(0)
        collecting(f) = (arguments...) -> (GC.gc((calls[] += 1) <= 3); f(arguments...))
        for (solve, plain) in zip(solves_through(collecting, A, b, dims),
                                  solves_through(identity, A, b, dims))
            calls[] = 0
            @test solve() == plain()
            @test calls[] > 0
        end
    end

    @testset "an operator keeps its functions" begin
        make() = deepcopy(RCADMM.function_operator(functions_of(copy(A), dims)[1]..., dims, 30))
        operator = make()
        GC.gc()
        GC.gc()
        @test near(sense(operator, b, 1), truth)
    end

    @testset "tasks that share an operator get their own exceptions" begin
        forward, adjoint = functions_of(A, dims)[1]
        shared = RCADMM.function_operator(adjoint, dims, 30) do X
            yield()
            task_local_storage(:doomed) ? throw(Trouble()) : forward(X)
        end
        results = asyncmap([true, false]) do doomed
            task_local_storage(:doomed, doomed)
            thrown(() -> sense(shared, b, 1))
        end
        @test results == [Trouble(), nothing]
    end

    @testset "a callback may solve, and survive that solve's exception" begin
        inner = []
        X = sense(A, b, 1; dims) do _
            push!(inner, thrown(() -> complete(_ -> throw(Trouble()), truth, 1)))
        end
        @test near(X, truth)
        @test unique(inner) == [Trouble()]
    end

    @testset "functions that return the wrong thing" begin
        forward, adjoint = functions_of(A, dims)[1]
        operator(functions...) = RCADMM.function_operator(functions..., dims, 30)
        solving(functions...) = () -> sense(operator(functions...), b, 1)
        @test fails(solving(X -> ones(31), adjoint), DimensionMismatch, "`forward`")
        @test fails(solving(forward, w -> adjoint(w)'), DimensionMismatch, "`adjoint`")
        @test fails(solving(X -> nothing, adjoint), ArgumentError, "Nothing")
        @test fails(solving(X -> im * forward(X), adjoint), ArgumentError, "complex")
        @test fails(solving(forward, w -> 2 * adjoint(w)), :callback, "adjoint")
        @test_throws Trouble operator(X -> throw(Trouble()), adjoint) * truth
        @test_throws Trouble operator(forward, w -> throw(Trouble()))' * b
    end
end
