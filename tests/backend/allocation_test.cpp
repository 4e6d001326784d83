#include <doctest/doctest.h>

#include <utility>

#include "backend/check/check.hpp"
#include "backend/check/trial.hpp"
#include "cpu/cpu_backend.hpp"
#include "tests/allocations.hpp"
#include "tests/reference/reference_backend.hpp"

namespace ddf {
namespace {

/// Has a fresh CPU back end replay whatever it is given, and counts the allocations.
class Meter final : public ReferenceBackend {
 public:
  explicit Meter(int threads) : threads_(threads) {}

  void run(const Operation& operation) override { measure({operation}); }
  std::unique_ptr<Recording> record(std::vector<Operation> operations) override {
    measure(std::move(operations));
    return Backend::record({});
  }

  long in_first_replays = 0;
  long in_later_replays = 0;

 private:
  void measure(std::vector<Operation> operations) {
    const std::unique_ptr<Backend> cpu = cpu::make_backend(threads_);
    const std::unique_ptr<Recording> recording = cpu->record(std::move(operations));
    for (long* tally : {&in_first_replays, &in_later_replays, &in_later_replays}) {
      const long before = allocations();
      recording->replay();
      *tally += allocations() - before;
    }
  }

  int threads_;
};

TEST_CASE("once its scratch has grown, no replay on the CPU allocates") {
  for (const int threads : {1, 3}) {
    Meter meter(threads);
    for (const check::Case& test : check::cases()) {
      check::Trial trial(meter, Precision::kFp32);
      test.run(trial);
      REQUIRE_MESSAGE(meter.in_later_replays == 0, test.name);
    }
    CHECK(meter.in_first_replays > 0);  // so the count does see the scratch
  }
}

}  // namespace
}  // namespace ddf
