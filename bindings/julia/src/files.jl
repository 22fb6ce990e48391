# Matrix Market files.

# Calls `copy_out(T, file, dims, count)` on the file's contents.
function with_file(copy_out, path)
    handle = Handle(:rcadmm_matrix_free) do out
        @call rcadmm_matrix_read(path::Cstring, out::Ref{Opaque})
    end
    return closing(handle) do file
        read(key) = read_value(:rcadmm_matrix_get_int, Int64, file, key)
        T = read(:complex) == 1 ? ComplexF64 : Float64
        copy_out(T, file, (read(:rows), read(:cols)), read(:count))
    end
end

"""
    read_entries(path) -> (; I, J, V, dims)

The known entries of a Matrix Market file, in its order, with explicit zeros and repeats.
"""
read_entries(path::AbstractString) = with_file(copy_entries, path)

function copy_entries(::Type{T}, file, dims, count) where {T}
    I, J, V = zeros(Int64, count), zeros(Int64, count), zeros(T, count)
    @call rcadmm_matrix_entries{T}(file::Opaque, I::Ptr{Int64}, J::Ptr{Int64}, 1::Int64, V::Ptr{T},
                                   count::Int64)
    return (; I, J, V, dims)
end

"""
    read_dense(path; gap=NaN) -> Matrix

A Matrix Market file, with `gap` in each cell that it leaves out. A repeated position is an error.
"""
read_dense(path::AbstractString; gap::Real=NaN) =
    with_file((T, file, dims, _) -> copy_dense(T, file, dims, gap), path)

function copy_dense(::Type{T}, file, dims, gap) where {T}
    M = Matrix{T}(undef, dims)
    @call rcadmm_matrix_dense{T}(file::Opaque, gap::Float64, M::Ptr{T}, length(M)::Int64)
    return M
end

"""
    write_dense(path, M)

Writes a Matrix Market array file, in which `missing` and `NaN` become gaps.
"""
function write_dense(path::AbstractString, M::AbstractMatrix)
    wraps_sparse(M) && throw(ArgumentError(
        "the gaps of a sparse matrix would become zeros; use write_entries, or pass Matrix(M)"))
    return write_array(path, packed(scalar_type(M), coalesce.(M, NaN)))
end

write_array(path, M::Matrix{T}) where {T} =
    @call rcadmm_write_dense{T}(path::Cstring, size(M, 1)::Int64, size(M, 2)::Int64, M::Ptr{T})

"""
    write_entries(path, M)
    write_entries(path, I, J, V; dims=(maximum(I), maximum(J)))

Writes a Matrix Market coordinate file of the known entries, which are given as for
[`complete`](@ref).
"""
write_entries(path::AbstractString, M::AbstractMatrix) = write_coordinates(path, observed(M))

write_entries(path::AbstractString, I::Indices, J::Indices, V::AbstractVector;
              dims::Shape=(extent(I), extent(J))) = write_coordinates(path, observed(I, J, V, dims))

function write_coordinates(path, entries::Observed{T}) where {T}
    rows, cols = entries.dims
    @call rcadmm_write_entries{T}(
        path::Cstring, rows::Int64, cols::Int64, length(entries.V)::Int64, entries.I::Ptr{Int64},
        entries.J::Ptr{Int64}, 1::Int64, entries.V::Ptr{T})
end
