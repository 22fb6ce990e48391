# What the tests share: counting, random problems and child processes.

const PASSED, FAILED = Ref(0), Ref(0)

struct Tally <: Test.AbstractTestSet
    name::String
end

Test.record(::Tally, result::Test.Pass) = (PASSED[] += 1; result)
Test.record(set::Tally, result) = (FAILED[] += 1; println(set.name, ": ", result); result)
Test.finish(set::Tally) = set

const CHECKOUT = normpath(@__DIR__, "..", "..", "..")
const RNG = MersenneTwister(parse(Int, get(ENV, "RCADMM_TEST_SEED", "1")))
const SCALARS = (Float64, ComplexF64)

gaussian(T, dims...) = randn(RNG, T, dims...)
low_rank(T, rows, cols, rank) = gaussian(T, rows, rank) * gaussian(T, rank, cols)

# Hides a quarter of each row and each column.
with_gaps(M) = [(i + j) % 4 == 0 ? missing : M[i, j] for i in axes(M, 1), j in axes(M, 2)]

function triplets(M)
    cells = findall(!ismissing, M)
    return getindex.(cells, 1), getindex.(cells, 2), collect(skipmissing(M))
end

near(X, Y; rtol=1e-6) = isapprox(Array(X), Array(Y); rtol)

function thrown(work)
    try
        work()
    catch exception
        return exception
    end
    return nothing
end

fails(work, type::Type, words) = is_error(thrown(work), type, words)
fails(work, code::Symbol, words) = is_error(thrown(work), code, words)

is_error(err, type::Type, words) = err isa type && occursin(words, sprint(showerror, err))
is_error(err, code::Symbol, words) = is_error(err, RCADMM.LibraryError, words) && err.code == code

# The functions of a function_operator and a factor_operator for b = A * vec(X).
function functions_of(A, dims)
    forward(X) = A * vec(X)
    adjoint(w) = reshape(A' * w, dims)
    factored = ((left, right) -> forward(left * right'), (w, v) -> adjoint(w) * v,
                (w, u) -> adjoint(w)' * u)
    return (forward, adjoint), factored
end

julia(arguments...) =
    `$(Base.julia_cmd()) --startup-file=no --project=$(Base.active_project()) $arguments`

# Whether a child that runs `code` succeeds, and all that it prints.
function run_child(code, environment::Pair...)
    printed = IOBuffer()
    succeeded = withenv(environment...) do
        success(pipeline(julia("-e", code); stdout=printed, stderr=printed))
    end
    return succeeded, String(take!(printed))
end
