// Eigen's types are known by their members and Eigen is never included. So the order of includes
// does not matter, and files with and without Eigen see the same definitions.

#ifndef RCADMM_EIGEN_HPP
#define RCADMM_EIGEN_HPP

#include <type_traits>
#include <utility>

namespace rcadmm::detail {

template <class A>
using Plain = typename A::PlainObject;

// A Matrix or an Array, or any view or expression of one.
template <class A, class = void>
inline constexpr bool is_eigen_dense = false;
template <class A>
inline constexpr bool is_eigen_dense<A, std::void_t<typename Plain<A>::ConstMapType>> = true;

// A Matrix or an Array itself, which owns its values.
template <class A, class = void>
inline constexpr bool is_eigen_plain = false;
template <class A>
inline constexpr bool is_eigen_plain<A, std::enable_if_t<is_eigen_dense<A>>> =
    std::is_same_v<A, Plain<A>>;

// A Map or a Ref, which points at the values of another.
template <class A, class = void>
inline constexpr bool is_eigen_map = false;
template <class A>
inline constexpr bool is_eigen_map<A, std::void_t<typename A::PointerType>> = is_eigen_dense<A>;

template <class A, class = void>
inline constexpr bool is_eigen_sparse = false;
template <class A>
inline constexpr bool
    is_eigen_sparse<A, std::void_t<decltype(std::declval<Plain<A>>().isCompressed())>> = true;

// Whether the values of a plain object lie in memory as the library wants them.
template <class A>
inline constexpr bool is_column_major = !A::IsRowMajor || A::IsVectorAtCompileTime;

}  // namespace rcadmm::detail

#endif
