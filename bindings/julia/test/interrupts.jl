const SIGINT, SIGKILL = 2, 9

@testset "a real SIGINT in mid-solve" begin
    names = ["no callback", "sleeping callback", "functions", "group"]
    child = open(julia(joinpath(@__DIR__, "interrupted_child.jl"), names...))
    # A lost interrupt must fail the test, and not hang it.
    watchdog = Timer(_ -> kill(child, SIGKILL), 300)
    @testset "$name" for name in names
        @test readline(child) == "solving"
        kill(child, SIGINT)
        @test readline(child) == "InterruptException, then the same result"
    end
    @test success(child)
    close(watchdog)
end
