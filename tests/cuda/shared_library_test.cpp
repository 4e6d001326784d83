#include "cuda/runtime/shared_library.hpp"

#include <doctest/doctest.h>

namespace ddf::cuda {
namespace {

TEST_CASE("a library is found in NVIDIA's wheel beside our package, and nowhere by chance") {
  CHECK_THROWS_WITH(SharedLibrary("it", "libddf_wheel_stand_in.so", "another"),
                    doctest::Contains("LD_LIBRARY_PATH"));
  CHECK(SharedLibrary("it", "libddf_wheel_stand_in.so", "some").find<int()>("wheel_answer")() ==
        42);
}

}  // namespace
}  // namespace ddf::cuda
