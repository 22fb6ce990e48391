# Starts solves that never end, for interrupts.jl to send SIGINT to.

using RCADMM

# As in the REPL. A script exits on SIGINT by default.
Base.exit_on_sigint(false)

const M = [sin(i * j) for i in 1:60, j in 1:60]
const MAPS = (vec, w -> reshape(w, size(M)))
const SOLVES = Dict(
    "no callback" => (; options...) -> RCADMM.complete(M, 2; options...),
    "sleeping callback" => (; options...) -> RCADMM.complete(_ -> sleep(0.01), M, 2; options...),
    "functions" => (; options...) -> RCADMM.sense(MAPS..., vec(M), 2; options...),
    "group" => (; options...) -> RCADMM.complete(M, 2; group=RCADMM.Group(copy, 0, 1), options...),
)

# "solving" is said once SIGINT is held back for the library, so that however soon the signal comes,
# only a callback can take it. `println` would yield to other tasks.
const TO_ANNOUNCE = Ref(false)

function RCADMM.with_callbacks(call::Function)
    announced() = (TO_ANNOUNCE[] && announce(); call())
    return invoke(RCADMM.with_callbacks, Tuple{Any}, announced)
end

function announce(line="solving\n")
    TO_ANNOUNCE[] = false
    ccall(:write, Cssize_t, (Cint, Cstring, Csize_t), 1, line, sizeof(line))
end

for name in ARGS
    run_for(max_iter) = SOLVES[name](; tol=0, polish=false, max_iter)
    before = run_for(3)
    try
        TO_ANNOUNCE[] = true
        run_for(typemax(Int))
        println("ended by itself")
    catch exception
        println(typeof(exception), ", then ", run_for(3) == before ? "the same result" : "another")
    end
end
