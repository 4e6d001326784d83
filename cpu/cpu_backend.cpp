#include "cpu/cpu_backend.hpp"

#include <fmt/core.h>
#include <hwy/targets.h>
#include <omp.h>

#include <cstring>
#include <unordered_map>

#include "core/base/memory.hpp"
#include "cpu/model/model_codes.hpp"
#include "cpu/runtime/kernels.hpp"

namespace ddf::cpu {
namespace {

const char* target_name(std::int64_t target) {
  return target == HWY_AVX3 ? "AVX-512" : hwy::TargetName(target);
}

class CpuBackend : public Backend {
 public:
  explicit CpuBackend(int threads) : workers_(threads) {}

  std::string description() const override {
    return fmt::format("CPU ({}, {} thread{})", target_name(ForcedTarget::choices().front()),
                       workers_.threads(), workers_.threads() == 1 ? "" : "s");
  }

  void* allocate(std::size_t bytes) override {
    if (bytes > bytes_left_) throw_out_of_memory("the CPU", bytes);
    void* memory = allocate_lines(bytes);
    sizes_[memory] = bytes;
    bytes_left_ -= bytes;
    return memory;
  }
  void release(void* memory) noexcept override {
    if (const auto entry = sizes_.extract(memory)) bytes_left_ += entry.mapped();
    release_lines(memory);
  }
  void upload(void* destination, const void* source, std::size_t bytes) override {
    copy(destination, source, bytes);
  }
  void download(void* destination, const void* source, std::size_t bytes) override {
    copy(destination, source, bytes);
  }
  void copy(void* destination, const void* source, std::size_t bytes) override {
    std::memcpy(destination, source, bytes);
  }
  void zero(void* destination, std::size_t bytes) override { std::memset(destination, 0, bytes); }

  void run(const Operation& operation) override {
    workers_.common().reset();
    std::visit(
        [this]<class Op>(const Op& op) {
          if constexpr (kIsOneOf<Op, Propagate, SimulatePaths, RunProgram>) {
            execute(codes_.of(op), workers_);
          } else {
            execute(op, workers_);
          }
        },
        operation);
  }

  double take_skipped_flops() override {
    return 2.0 * static_cast<double>(workers_.skipped().exchange(0));
  }

 private:
  Workers workers_;
  ModelCodes codes_;
  std::size_t bytes_left_ = usable_memory_bytes();
  std::unordered_map<void*, std::size_t> sizes_;
};

class PlainBackend final : public CpuBackend {
 public:
  PlainBackend() : CpuBackend(1) {}

  std::string description() const override {
    const ForcedTarget forced(plainest_);
    return CpuBackend::description();
  }

  void run(const Operation& operation) override {
    const ForcedTarget forced(plainest_);
    CpuBackend::run(operation);
  }

 private:
  std::int64_t plainest_ = ForcedTarget::choices().back();
};

}  // namespace

std::unique_ptr<Backend> make_backend(int threads) { return std::make_unique<CpuBackend>(threads); }

std::unique_ptr<Backend> make_plain_backend() { return std::make_unique<PlainBackend>(); }

int available_threads() { return omp_get_max_threads(); }

std::vector<std::int64_t> ForcedTarget::choices() { return hwy::SupportedAndGeneratedTargets(); }

ForcedTarget::ForcedTarget(std::int64_t target) { hwy::SetSupportedTargetsForTest(target); }

ForcedTarget::~ForcedTarget() { hwy::SetSupportedTargetsForTest(0); }

}  // namespace ddf::cpu
