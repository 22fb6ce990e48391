using Libdl, LinearAlgebra, Random, Serialization, SparseArrays, Test
using RCADMM
using RCADMM: Solution, complete, sense

include("support.jl")

const TOPICS = ["complete", "tables", "series", "sense", "applications", "solution", "learnt",
                "losses", "constraints", "callbacks", "interrupts", "group", "files", "loading",
                "examples"]

for topic in (isempty(ARGS) ? TOPICS : ARGS)
    @testset Tally "$topic" begin
        include("$topic.jl")
    end
end

println(PASSED[], " passed, ", FAILED[], " failed")
exit(FAILED[] == 0 ? 0 : 1)
