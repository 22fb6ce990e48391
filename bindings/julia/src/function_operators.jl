# Operators that call Julia functions. Each C callback is static, since closures cannot be made
# into C functions on every processor, and finds the user's functions through the user pointer.

mutable struct OperatorFunctions
    T::DataType
    rows::Int
    cols::Int
    count::Int
    functions::NamedTuple
end

function on_forward(input, out, user::OperatorFunctions)
    return shielded() do
        b = user.functions.forward(load_array(user.T, input, user.rows, user.cols))
        store_result(user.T, out, :forward, b, user.count)
    end
end

function on_adjoint(input, out, user::OperatorFunctions)
    return shielded() do
        X = user.functions.adjoint(load_array(user.T, input, user.count))
        store_result(user.T, out, :adjoint, X, user.rows, user.cols)
    end
end

function on_factor_forward(rank, left, right, out, user::OperatorFunctions)
    return shielded() do
        b = user.functions.forward(load_array(user.T, left, user.rows, rank),
                                   load_array(user.T, right, user.cols, rank))
        store_result(user.T, out, :forward, b, user.count)
    end
end

function on_product(name, rank, w, factor, out, user, factor_rows, out_rows)
    return shielded() do
        product = user.functions[name](load_array(user.T, w, user.count),
                                       load_array(user.T, factor, factor_rows, rank))
        store_result(user.T, out, name, product, out_rows, rank)
    end
end

on_times(rank, w, v, out, user::OperatorFunctions) =
    on_product(:times, rank, w, v, out, user, user.cols, user.rows)

on_adjoint_times(rank, w, u, out, user::OperatorFunctions) =
    on_product(:adjoint_times, rank, w, u, out, user, user.rows, user.cols)

macro apply_fn(name)
    return :(@cfunction($name, Int32, (Opaque, Opaque, Ref{OperatorFunctions})))
end

macro factor_fn(name)
    return :(@cfunction($name, Int32, (Int64, Opaque, Opaque, Opaque, Ref{OperatorFunctions})))
end

"""
    function_operator(forward, adjoint, dims, count; complex=false)

Matrix-free sensing. `forward(X)` returns the `count` measurements of a matrix of size `dims`.
`adjoint(w)` returns the matrix for which `dot(adjoint(w), X) == dot(w, forward(X))`, which each
solve checks on random vectors. With `complex`, they take and return complex arrays.
"""
function function_operator(forward, adjoint, dims::Shape, count::Integer; complex::Bool=false)
    T = complex ? ComplexF64 : Float64
    user = OperatorFunctions(T, dims..., count, (; forward, adjoint))
    return new_operator(; user) do out
        @call rcadmm_operator_callback{T}(
            user.rows::Int64, user.cols::Int64, count::Int64, @apply_fn(on_forward)::Opaque,
            @apply_fn(on_adjoint)::Opaque, user::Any, out::Ref{Opaque})
    end
end

"""
    factor_operator(forward, times, adjoint_times, dims, count; complex=false)

Like [`function_operator`](@ref), for a matrix that is too large to form. For the operator `A`:

    forward(left, right) == A * (left * right')
    times(w, v)          == (A' * w) * v
    adjoint_times(w, u)  == (A' * w)' * u

The number of columns of the factors varies from call to call.
"""
function factor_operator(forward, times, adjoint_times, dims::Shape, count::Integer;
                         complex::Bool=false)
    T = complex ? ComplexF64 : Float64
    user = OperatorFunctions(T, dims..., count, (; forward, times, adjoint_times))
    return new_operator(; user) do out
        @call rcadmm_operator_factor_callback{T}(
            user.rows::Int64, user.cols::Int64, count::Int64, @factor_fn(on_factor_forward)::Opaque,
            @factor_fn(on_times)::Opaque, @factor_fn(on_adjoint_times)::Opaque, user::Any,
            out::Ref{Opaque})
    end
end
