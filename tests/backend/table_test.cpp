#include <doctest/doctest.h>

#include <cstring>
#include <set>
#include <string>

#include "backend/check/check.hpp"
#include "backend/check/trial.hpp"
#include "cpu/cpu_backend.hpp"
#include "tests/reference/reference_backend.hpp"

namespace ddf {
namespace {

void check_table(Backend& subject, Backend& reference) {
  for (const check::Case& test : check::cases()) {
    const check::Verdict verdict = check::compare(test, subject, reference);
    CHECK_MESSAGE(verdict.passed, subject.description(), ": ", test.name, ": ", verdict.where, " (",
                  verdict.worst, " tolerances)");
  }
}

std::vector<double> results_of(const check::Case& test, Backend& backend) {
  check::Trial trial(backend, Precision::kFp32);
  test.run(trial);
  std::vector<double> all;
  for (const check::Outcome& outcome : trial.outcomes()) {
    all.insert(all.end(), outcome.values.begin(), outcome.values.end());
  }
  return all;
}

class Census final : public ReferenceBackend {
 public:
  void run(const Operation& operation) override {
    seen.insert(operation.index());
    ReferenceBackend::run(operation);
  }

  std::set<std::size_t> seen;
};

TEST_CASE("the CPU agrees with the reference on every SIMD target and thread count") {
  ReferenceBackend reference;
  for (const std::int64_t target : cpu::ForcedTarget::choices()) {
    const cpu::ForcedTarget forced(target);
    for (const int threads : {1, 2, 3}) check_table(*cpu::make_backend(threads), reference);
  }
}

TEST_CASE("the same seed and thread count give the same bytes, whatever ran before") {
  for (const int threads : {1, 3}) {
    const std::unique_ptr<Backend> used = cpu::make_backend(threads);
    for (const check::Case& test : check::cases()) {
      const std::vector<double> first = results_of(test, *cpu::make_backend(threads));
      const std::vector<double> second = results_of(test, *used);
      CHECK_MESSAGE(std::memcmp(first.data(), second.data(), first.size() * sizeof(double)) == 0,
                    test.name);
    }
  }
}

TEST_CASE("the quick cases reach every operation, and the CPU passes them") {
  Census census;
  const std::unique_ptr<Backend> subject = cpu::make_backend(1);
  for (const check::Case& test : check::cases()) {
    if (!test.quick) continue;
    const check::Verdict verdict = check::compare(test, *subject, census);
    CHECK_MESSAGE(verdict.passed, test.name, ": ", verdict.where);
  }
  CHECK(census.seen.size() == std::variant_size_v<Operation>);
}

TEST_CASE("no two cases share a name") {
  std::set<std::string> names;
  for (const check::Case& test : check::cases()) {
    CHECK_MESSAGE(names.insert(test.name).second, test.name);
  }
}

}  // namespace
}  // namespace ddf
