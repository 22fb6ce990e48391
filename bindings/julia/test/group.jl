# Runs `work(group)` as each member of a group of tasks. Returns their results or exceptions.
function in_group(work, size)
    mail = [Channel{Vector{Float64}}(Inf) for from in 1:size, to in 1:size]
    # A member that is left waiting must fail the test, and not hang it.
    watchdog = Timer(_ -> foreach(close, mail), 300)
    outcomes = asyncmap(1:size) do member
        group = RCADMM.Group(member - 1, size) do values
            foreach(box -> put!(box, values), mail[member, :])
            sum(take!, mail[:, member])
        end
        try
            work(group)
        catch exception
            exception
        end
    end
    close(watchdog)
    return outcomes
end

@testset "$T shards, one of them empty" for T in SCALARS
    truth = low_rank(T, 24, 16, 2)
    M, blocks = with_gaps(truth), [1:15, 1:0, 16:24]
    parts = in_group(group -> complete(M[blocks[group.index+1], :], 2; group), 3)
    @test size.(parts, 1) == length.(blocks)
    @test near(reduce(vcat, Matrix.(parts)), truth)
end

@testset "one member's failure reaches the others" begin
    M = with_gaps(low_rank(Float64, 12, 16, 2))
    second(data; keywords...) = in_group(2) do group
        group.index == 1 ? complete(data, 2; group, keywords...) : complete(M, 2; group)
    end
    other, own = second(M; tol=-1)
    @test is_error(own, :invalid_argument, "tol") && is_error(other, :group, "process 1")
    other, own = second(fill("a", 2, 16))
    @test is_error(own, ArgumentError, "number") && is_error(other, :group, "process 1")
    other, own = second(M; callback=_ -> error("trouble"))
    @test is_error(own, ErrorException, "trouble") && other.info.stop_reason == "callback"
end
