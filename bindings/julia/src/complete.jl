# Recovery from some of the entries.

"""
    complete([callback,] M, rank=0; keywords...) -> Solution
    complete([callback,] v::AbstractVector, rank=0; keywords...)
    complete([callback,] I, J, V, rank=0; dims=(maximum(I), maximum(J)), keywords...)

Finds the matrix of at most this rank that is nearest to the known entries. A rank of 0 is chosen
on held-out entries.

`missing` and `NaN` mark gaps. In a `SparseMatrixCSC` the stored entries are the known ones, stored
zeros included. In the triplets `M[I[k], J[k]] = V[k]`, a position may be repeated. A vector is one
column, in the order of time, and `X[:]` is its fit.

`callback(X)`, which may be a `do` block, is shown the [`Solution`](@ref) after each iteration. If
it returns `true`, the solve returns its best so far. Neither that nor a limit on iterations or
time is an error: read `X.info.converged` and `X.info.warnings`.

# Keywords
- `weights`: of the squared residuals, in the shape of `M` or `V`.
- `equalities`: a tuple `(C, d)` of an [`Operator`](@ref) and a vector, to require `C * X == d`.
- `start`: a `Solution` of any rank to start from.
- `log`: a function that receives each line of the iteration table. `verbose=true` prints them.
- `link`: `link(z, k)` returns `(f(z), f′(z))`, to fit `M[k] = f(X[k])`. `k` indexes `M` or `V`.
- `loss`: a name, or a function `loss(z, b, k)` that returns a value and its two derivatives in `z`.
- `group`: a [`Group`](@ref) of processes, of whose matrix these are this one's rows.
- Any of the [`options`](@ref), such as `ridge`, `tol`, `max_iter`, `method` or `seed`. `nothing`
  stands for the default.

# Example
```julia
X = RCADMM.complete([1 2 3; 2 4 6; 3 6 missing], 1) do current
    println(current.info.objective)
end
X[3, 3]  # ≈ 9
```
"""
function complete(M::AbstractMatrix, rank::Integer=0; keywords...)
    return complete_entries(M, rank; keywords...) do
        entries = observed(M)
        return entries, positions(entries)
    end
end

function complete(v::AbstractVector, rank::Integer=0; weights=nothing, keywords...)
    return complete(as_column(v), rank; weights=as_column(weights), keywords...)
end

as_column(v::AbstractVector) = reshape(v, :, 1)
as_column(v::SparseVector) = SparseMatrixCSC(v)
as_column(other) = other

function complete(I::Indices, J::Indices, V::AbstractVector, rank::Integer=0;
                  dims::Shape=(extent(I), extent(J)), keywords...)
    return complete_entries(V, rank; keywords...) do
        entries = observed(I, J, V, dims)
        return entries, findall(entries.kept)
    end
end

complete(callback::Function, data::AbstractArray, rest...; keywords...) =
    complete(data, rest...; callback, keywords...)

check_weights(weights, data) = size(weights) == size(data) || throw(DimensionMismatch(
    "`weights` has size $(size(weights)), but the data has size $(size(data))"))

# `gather()` returns the entries and their indices in `data`. It runs here so that a group hears if
# it throws.
function complete_entries(gather, data, rank; group=nothing, weights=nothing, keywords...)
    constructor = group === nothing ? :rcadmm_operator_entries : :rcadmm_operator_entries_shard
    solver, A, b = telling_failure(group) do
        entries, places = gather()
        weights === nothing || check_weights(weights, data)
        kept_weights = weights === nothing ? nothing : weights[places]
        isempty(entries.V) && group === nothing &&
            throw(ArgumentError("there is no known entry, so there is nothing to fit"))
        (configured_solver(rank, places; group, weights=kept_weights, keywords...),
         sampling_operator(constructor, entries.I, entries.J, entries.dims), entries.V)
    end
    try
        return solve(solver, A.handle, b)
    finally
        close(solver)
        close(A.handle)
    end
end
