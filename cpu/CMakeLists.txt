add_library(ddf_cpu STATIC
  adam.cpp cpu_backend.cpp dense.cpp elementwise.cpp ensemble_products.cpp gaussians.cpp
  interpreter.cpp kernel_sum.cpp library.cpp mlp_backward.cpp mlp_forward.cpp moments.cpp observe.cpp paths.cpp
  product.cpp random.cpp resample.cpp residual.cpp rows.cpp sparse_product.cpp team.cpp workers.cpp)
find_package(Threads REQUIRED)
target_link_libraries(ddf_cpu PUBLIC ddf_backend PRIVATE hwy::hwy OpenMP::OpenMP_CXX Threads::Threads)
target_compile_options(ddf_cpu PRIVATE -ffp-contract=fast)
# SSSE3 adds nothing to SSE4 here. Vectors without a fixed size cannot form arrays of sums.
target_compile_definitions(ddf_cpu PRIVATE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
# Highway has a file include itself once for each target, so files cannot be merged.
set_target_properties(ddf_cpu PROPERTIES UNITY_BUILD OFF)
