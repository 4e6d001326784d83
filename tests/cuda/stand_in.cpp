#include "tests/cuda/stand_in.hpp"

#include <utility>

#include "backend/forwarding.hpp"
#include "cpu/cpu_backend.hpp"
#include "cuda/runtime/gpu.hpp"
#include "tests/emulator/control.hpp"

namespace ddf::cuda {
namespace {

class TwoRecordings final : public Recording {
 public:
  TwoRecordings(std::unique_ptr<Recording> counted, std::unique_ptr<Recording> computed)
      : counted_(std::move(counted)), computed_(std::move(computed)) {}

  void replay() override {
    counted_->replay();
    emulator::run_as_device([&] { computed_->replay(); });
  }

 private:
  std::unique_ptr<Recording> counted_, computed_;
};

class CountedGpu final : public ForwardingBackend {
 public:
  explicit CountedGpu(bool replays)
      : ForwardingBackend(make_backend(find_gpu().gpu, Precision::kFp32)), replays_(replays) {}

  void run(const Operation& operation) override {
    inner().run(operation);
    emulator::run_as_device([&] { cpu_->run(operation); });
  }
  void run_together(std::span<const Operations> lists) override {
    inner().run_together(lists);
    emulator::run_as_device([&] { cpu_->run_together(lists); });
  }
  std::unique_ptr<Recording> record(Operations operations) override {
    return std::make_unique<TwoRecordings>(inner().record(operations),
                                           cpu_->record(replays_ ? operations : Operations()));
  }

 private:
  bool replays_;
  std::unique_ptr<Backend> cpu_ =
      cpu::make_backend(1);  ///< Other threads would find the memory locked.
};

}  // namespace

std::unique_ptr<Backend> make_counted_gpu(bool replays) {
  emulator::reset({.memory_bytes = std::size_t{40} << 30, .runs_kernels = false});
  return std::make_unique<CountedGpu>(replays);
}

}  // namespace ddf::cuda
