"""
Recovers a low-rank matrix from few linear measurements.

[`RCADMM.complete`](@ref) fills in a table, and [`RCADMM.sense`](@ref) takes any other
measurements. Both return a [`RCADMM.Solution`](@ref). Nothing is exported.

The package loads the file named in `ENV["RCADMM_LIBRARY"]`, or else the installed librcadmm.
"""
module RCADMM

using Libdl: dlopen, dlsym
using LinearAlgebra: LinearAlgebra, Adjoint, Diagonal, Transpose, mul!
using SparseArrays: AbstractSparseArray, SparseMatrixCSC, SparseVector, findnz, sparse

include("library.jl")
include("calls.jl")
include("callbacks.jl")
include("arrays.jl")
include("keys.jl")
include("solution.jl")
include("saving.jl")
include("matrix_interface.jl")
include("operators.jl")
include("distances.jl")
include("function_operators.jl")
include("group.jl")
include("losses.jl")
include("solver.jl")
include("sense.jl")
include("complete.jl")
include("tables.jl")
include("fold_in.jl")
include("files.jl")

end
