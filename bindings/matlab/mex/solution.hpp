// Solutions to and from plain structs, so that the host never holds a pointer.
#ifndef RCADMM_MEX_SOLUTION_HPP
#define RCADMM_MEX_SOLUTION_HPP

#include "handle.hpp"
#include "output.hpp"

namespace gateway {

Array export_factors(const rcadmm_solution *solution);
Array export_matrix(const rcadmm_solution *solution);

// Takes the struct of rcadmm.internal.factors.
Handle<rcadmm_solution> restore(const Input &factors);

// A field for every key that the library lists.
Array export_results(const rcadmm_solution *solution);

}  // namespace gateway

#endif
