# New rows or columns, without a refit.

"""
    fold_in_rows(X::Solution, M) -> Solution
    fold_in_rows(X::Solution, I, J, V; rows=maximum(I))

Predicts new rows of `X` from some of their entries, which are given as for [`complete`](@ref).
`I` counts among the new rows, and the result holds only those.
"""
fold_in_rows(X::Solution, M::AbstractMatrix) = fold_in(X, observed(M), 1)

fold_in_rows(X::Solution, I::Indices, J::Indices, V::AbstractVector; rows::Integer=extent(I)) =
    fold_in(X, observed(I, J, V, (rows, size(X, 2))), 1)

"""
    fold_in_cols(X::Solution, M) -> Solution
    fold_in_cols(X::Solution, I, J, V; cols=maximum(J))

Like [`fold_in_rows`](@ref), for new columns.
"""
fold_in_cols(X::Solution, M::AbstractMatrix) = fold_in(X, observed(M), 2)

fold_in_cols(X::Solution, I::Indices, J::Indices, V::AbstractVector; cols::Integer=extent(J)) =
    fold_in(X, observed(I, J, V, (size(X, 1), cols)), 2)

function fold_in(X::Solution, new::Observed, axis::Int)
    shared = 3 - axis
    new.dims[shared] == size(X, shared) || throw(DimensionMismatch(
        "`M` has size $(new.dims), which does not extend a solution of size $(size(X))"))
    V = packed(scalar_type(X, new.V), new.V)
    name = Symbol(:rcadmm_solution_fold_in_, (:rows, :cols)[axis], is_complex(V) ? :_complex : "")
    return new_solution() do out
        check(ccall(entry_point(name), Int32,
                    (Opaque, Int64, Int64, Ptr{Int64}, Ptr{Int64}, Int64, Ptr{Cvoid}, Ref{Opaque}),
                    live_handle(X), new.dims[axis], length(V), new.I, new.J, 1, V, out))
    end
end
