# Keeps exceptions and interrupts from unwinding through the library: they are caught in the
# callback, and thrown again once the library has returned.

# The exceptions are kept by the task and not by the operator, which tasks may share.
const CAUGHT = :rcadmm_caught_exceptions

caught() = task_local_storage(CAUGHT)::Vector{Any}

# Makes a call during which the library may call back.
function with_callbacks(call)
    exceptions, task = [], current_task()
    # A callback may yield, and the library must resume on the thread that entered it.
    was_sticky, task.sticky = task.sticky, true
    try
        disable_sigint(() -> task_local_storage(call, CAUGHT, exceptions))
    catch
        # The library's report that a callback failed says less than the callback's own.
        isempty(exceptions) && rethrow()
    finally
        task.sticky = was_sticky
    end
    isempty(exceptions) || throw(first(exceptions))
    return nothing
end

# Runs the body of a callback, and returns the status for the library: nonzero if it threw.
function shielded(body; interruptible=true)
    try
        interruptible ? reenable_sigint(body) : body()
        return Int32(0)
    catch exception
        push!(caught(), exception)
        return Int32(1)
    end
end

# A copy, because the user's function may keep or change its argument.
load_array(::Type{T}, source::Ptr, dims...) where {T} =
    copy(unsafe_wrap(Array, Ptr{T}(source), dims))

# Hands the library what the user's function `name` returned.
function store_result(::Type{T}, target::Ptr, name, result, dims...) where {T}
    result isa AbstractArray ||
        throw(ArgumentError("`$name` must return an array, but returned a $(typeof(result))"))
    size(result) in (dims, (prod(dims),), (dims..., 1)) ||
        throw(DimensionMismatch("`$name` must return size $dims, but returned $(size(result))"))
    T <: Real && scalar_type(result) <: Complex &&
        throw(ArgumentError("`$name` returned complex values, where real ones are expected"))
    copyto!(unsafe_wrap(Array, Ptr{T}(target), prod(dims)), result)
    return nothing
end
