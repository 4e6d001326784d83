// The kernels that are compiled for whole problems, against the host's doubles.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include "tests/cuda/gpus.hpp"
#include "tests/cuda/problem_cases.hpp"
#include "tests/reference/reference_backend.hpp"

namespace ddf::cuda {
namespace {

void check_agrees(const check::Case& test) {
  ReferenceBackend reference;
  with_both_schedules(Precision::kFp32, [&](Backend& gpu) {
    const check::Verdict verdict = check::compare(test, gpu, reference);
    CHECK_MESSAGE(verdict.passed, test.name, ": ", verdict.where, " (", verdict.worst,
                  " tolerances)");
  });
}

check::Case ring(int sites, const std::string& drift) {
  return problem_case(
      fmt::format("model = {{dimension = {}, drift = '{}', diffusion = '1 + sin(x[i+1]) / 9'}}\n"
                  "prior = {{mean = 1, variance = 1}}\nobservation = {{every = 1, function = "
                  "'x[i]', variance = 1}}\n"
                  "time.step = 0.01",
                  sites, drift));
}

TEST_CASE("every preset and example") {
  const std::vector<check::Case> cases = shipped_problem_cases();
  CHECK(cases.size() >= 19);
  for (const check::Case& test : cases) check_agrees(test);
}

TEST_CASE("a ring with more sites than a block has threads, which do not divide them") {
  check_agrees(ring(1031, "x[i-1] * (x[i+1] - x[i-2]) - x[i]^3"));
}

TEST_CASE("a ring whose sites read those opposite") { check_agrees(ring(10, "x[i+5] * x[i-4]")); }

TEST_CASE("a model that is no ring, and too large for registers") {
  check_agrees(ring(300, "x[i+1] / i - x[i]^3"));
}

}  // namespace
}  // namespace ddf::cuda
