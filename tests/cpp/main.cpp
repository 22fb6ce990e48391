#include <iostream>

#include "check.hpp"

int main(int argc, char **argv) {
  if (argc != 3) {
    std::cerr << "usage: tests BUILD_FOLDER DEMO_PROGRAM\n";
    return 2;
  }
  build_folder = argv[1];
  demo_program = argv[2];

  int passed = 0, failed = 0;
  for (const Test &test : tests) {
    try {
      test.run();
      passed++;
    } catch (const Skip &skip) {
      std::cout << "skipped " << test.name << ": " << skip.reason << std::endl;
    } catch (const Failure &failure) {
      std::cout << "FAILED " << test.name << ": " << failure.message << std::endl;
      failed++;
    } catch (const std::exception &error) {
      std::cout << "FAILED " << test.name << ": threw " << error.what() << std::endl;
      failed++;
    }
  }
  std::cout << passed << " passed, " << failed << " failed\n";
  return failed != 0;
}
