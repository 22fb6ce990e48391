#include <cstdio>
#include <rcadmm.hpp>

int main() {
  const rcadmm::Entries<> seen{2, 2, {0, 0, 1}, {0, 1, 0}, {1, 3, 3}};
  std::printf("%.3f\n", rcadmm::Solver{{"rank", 1}}.solve(seen).dense()(1, 1));
}
