# Calling the C ABI: statuses become exceptions, and handles are freed.

"""
    LibraryError <: Exception

A failure that the library reported. `message` names the cause. `code` is one of
`:invalid_argument`, `:unknown_key`, `:length`, `:out_of_memory`, `:unsupported`, `:callback`,
`:numerical`, `:io`, `:format`, `:group`, `:null_pointer` and `:internal`, or `:unknown` for a
code that is newer than this package.
"""
struct LibraryError <: Exception
    code::Symbol
    message::String
end

Base.showerror(io::IO, err::LibraryError) = print(io, "RCADMM.LibraryError: ", err.message)

# In the order of their numbers in rcadmm.h.
const ERROR_CODES = [:null_pointer, :invalid_argument, :unknown_key, :length, :out_of_memory,
                     :unsupported, :callback, :numerical, :io, :format, :group, :internal]

function check(status::Int32)
    status == 0 && return nothing
    message = unsafe_string(ccall(entry_point(:rcadmm_last_error), Cstring, ()))
    throw(LibraryError(get(ERROR_CODES, status, :unknown), message))
end

# `@call name(argument::Type, ...)` calls a function that returns a status, and checks it.
# `@call name{T}(...)` calls the _complex twin if T is complex.
macro call(call)
    callee, arguments = call.args[1], call.args[2:end]
    name = if callee isa Symbol
        QuoteNode(callee)
    else
        stem, T = callee.args
        :($T <: Complex ? $(QuoteNode(Symbol(stem, :_complex))) : $(QuoteNode(stem)))
    end
    inputs = [argument.args[1] for argument in arguments]
    types = [argument.args[2] for argument in arguments]
    return esc(:(check(ccall(entry_point($name), Int32, ($(types...),), $(inputs...)))))
end

const Opaque = Ptr{Cvoid}

# Owns an object of the library. `user` roots whatever that object's callbacks are handed, and a
# `ccall` roots the handle.
mutable struct Handle
    pointer::Opaque
    free::Ptr{Cvoid}
    user::Any
end

# `create(out)` makes the object, and `free` names the function that frees it.
function Handle(create, free::Symbol; user=nothing)
    handle = finalizer(close, Handle(C_NULL, entry_point(free), user))
    out = Ref(C_NULL)
    try
        create(out)
    finally
        # A solve that a callback's exception stopped has still made a solution.
        handle.pointer = out[]
    end
    return handle
end

# The collector cannot see the library's memory, so temporaries are closed at once.
function Base.close(handle::Handle)
    pointer, handle.pointer = handle.pointer, C_NULL
    pointer == C_NULL || ccall(handle.free, Cvoid, (Opaque,), pointer)
    return nothing
end

function closing(work, handle::Handle)
    try
        return work(handle)
    finally
        close(handle)
    end
end

Base.unsafe_convert(::Type{Opaque}, handle::Handle) = handle.pointer

# A second owner would outlive the pointer. The objects are immutable, so copies may share one.
Base.deepcopy_internal(handle::Handle, ::IdDict) = handle

# The value that `write(out)` leaves in `out`.
function output(write, ::Type{T}) where {T}
    out = Ref{T}()
    write(out)
    return out[]
end
