# Processes that complete one matrix together.

"""
    Group(allreduce, index, size)

The place of this process among `size` that [`complete`](@ref) one matrix together. `index` counts
from 0, like an MPI rank. `allreduce(values)` returns the sums of a `Vector{Float64}` over all the
processes, with the same bits on each.

Each process passes its `group` with its own block of rows, which may be empty, and gets those rows
of the solution. All pass the same options, but for `threads`, `time_limit` and `verbose`.
"""
struct Group
    allreduce::Any
    index::Int64
    size::Int64
end

function on_allreduce(values, count, user)
    # An interrupt here would leave the others waiting, so it is held until the iteration's end.
    return shielded(; interruptible=false) do
        sums = user.group.allreduce(load_array(Float64, values, count))
        store_result(Float64, values, :allreduce, sums, count)
    end
end

# The others wait for this process even if it fails before its solve. A solve without an operator
# tells them.
function telling_failure(prepare, group::Union{Nothing,Group})
    try
        return prepare()
    catch
        if group !== nothing
            try
                closing(solver -> solve(solver, C_NULL, Float64[]), new_solver(; group))
            catch exception
                exception isa LibraryError || rethrow()
            end
        end
        rethrow()
    end
end
