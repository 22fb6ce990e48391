# The library's solver: its callbacks, its options, and one solve.

mutable struct Hooks
    callback::Any
    log::Any
    group::Union{Nothing,Group}
    pointwise::Vector{Pointwise}
    equalities::Any  # The operator, whose functions the solver calls.
end

# Lets Ctrl-C through, and stops the solve for the log callback, which cannot do so itself.
on_interrupt(::Opaque) = isempty(caught()) ? shielded(() -> nothing) : Int32(1)

function on_iteration(current, user::Hooks)
    isempty(caught()) || return Int32(1)
    stop = Ref(false)
    status = shielded() do
        X = new_solution(out -> @call rcadmm_solution_copy(current::Opaque, out::Ref{Opaque}))
        stop[] = user.callback(X) === true
    end
    return stop[] ? Int32(1) : status
end

function on_log(line, user::Hooks)
    isempty(caught()) && shielded(() -> user.log(unsafe_string(line)))
    return nothing
end

function new_solver(; callback=nothing, log=nothing, group=nothing)
    user = Hooks(callback, something(log, println), group, Pointwise[], nothing)
    solver = Handle(out -> @call(rcadmm_solver_new(out::Ref{Opaque})), :rcadmm_solver_free; user)
    iteration_fn = @cfunction(on_iteration, Int32, (Opaque, Ref{Hooks}))
    interrupt_fn = @cfunction(on_interrupt, Int32, (Opaque,))
    log_fn = @cfunction(on_log, Cvoid, (Cstring, Ref{Hooks}))
    if callback === nothing
        @call rcadmm_solver_set_interrupt(solver::Opaque, interrupt_fn::Opaque, C_NULL::Opaque)
    else
        @call rcadmm_solver_set_callback(solver::Opaque, iteration_fn::Opaque, user::Any)
    end
    @call rcadmm_solver_set_log(solver::Opaque, log_fn::Opaque, user::Any)
    if group !== nothing
        allreduce_fn = @cfunction(on_allreduce, Int32, (Opaque, Int64, Ref{Hooks}))
        @call rcadmm_solver_set_group(solver::Opaque, group.index::Int64, group.size::Int64,
                                      allreduce_fn::Opaque, user::Any)
    end
    return solver
end

set_option(solver, key, value::Integer) =
    @call rcadmm_solver_set_int(solver::Opaque, key::Cstring, value::Int64)

set_option(solver, key, value::Real) =
    @call rcadmm_solver_set_real(solver::Opaque, key::Cstring, value::Float64)

set_option(solver, key, value::Union{AbstractString,Symbol}) =
    @call rcadmm_solver_set_text(solver::Opaque, key::Cstring, String(value)::Cstring)

set_option(solver, key, ::Nothing) = @call rcadmm_solver_reset(solver::Opaque, key::Cstring)

set_option(solver, key, value) = throw(ArgumentError(
    "option `$key` must be a real number, a string, a symbol or `nothing`, not a $(typeof(value))"))

function set_weights(solver, weights::AbstractVector)
    @call rcadmm_solver_set_weights(solver::Opaque, packed(Float64, weights)::Ptr{Float64},
                                    length(weights)::Int64)
end

set_weights(solver, weights) =
    throw(ArgumentError("`weights` must be a vector, not a $(typeof(weights))"))

function set_equalities(solver, C::Operator, d::Vector{T}) where {T}
    solver.user.equalities = C
    @call rcadmm_solver_set_equalities{T}(solver::Opaque, C.handle::Opaque, d::Ptr{T},
                                          length(d)::Int64)
end

set_equalities(solver, (C, d)::Tuple{Operator,AbstractVector}) =
    set_equalities(solver, C, packed(scalar_type(d), d))

set_equalities(solver, other) = throw(ArgumentError(
    "`equalities` must be a tuple (C, d) of an Operator and a vector, not a $(typeof(other))"))

set_start(solver, X::Solution) =
    @call rcadmm_solver_set_start(solver::Opaque, live_handle(X)::Opaque)

set_start(solver, X) = throw(ArgumentError(
    "`start` must be a Solution, not a $(typeof(X)); make one with RCADMM.Solution(left, right)"))

# `places` has the index of each measurement in the user's array.
function configured_solver(rank, places; callback=nothing, log=nothing, group=nothing,
                           weights=nothing, equalities=nothing, start=nothing, link=nothing,
                           loss=nothing, options...)
    rank == 0 || !haskey(options, :rank) ||
        throw(ArgumentError("the rank is given twice, by position and by keyword"))
    solver = new_solver(; callback, log, group)
    set_option(solver, :rank, rank)
    set_option(solver, :verbose, log !== nothing)
    for (key, value) in options
        set_option(solver, key, value)
    end
    link === nothing || set_link(solver, Pointwise(link, places))
    if loss isa Union{Nothing,AbstractString,Symbol}
        set_option(solver, :loss, loss)
    else
        set_loss(solver, Pointwise(loss, places))
    end
    weights === nothing || set_weights(solver, weights)
    equalities === nothing || set_equalities(solver, equalities)
    start === nothing || set_start(solver, start)
    return solver
end

function solve(solver::Handle, operator, b::Vector{T}) where {T}
    return new_solution() do out
        with_callbacks() do
            @call rcadmm_solve{T}(solver::Opaque, operator::Opaque, b::Ptr{T}, length(b)::Int64,
                                  out::Ref{Opaque})
        end
    end
end
