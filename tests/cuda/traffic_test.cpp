// Bank conflicts and uncoalesced accesses, as the emulator counts them.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include "backend/check/check.hpp"
#include "backend/check/trial.hpp"
#include "cuda/runtime/gpu.hpp"
#include "tests/cuda/traffic_kernels.hpp"
#include "tests/cuda/training_step.hpp"
#include "tests/emulator/control.hpp"

namespace ddf::cuda {
namespace {

using emulator::Traffic;

Traffic strided(unsigned stride, bool quads = false) {
  emulator::reset();
  copy_strided(stride, quads);
  return emulator::traffic().begin()->second;
}

TEST_CASE("the counts are those of the programming guide's patterns") {
  CHECK(strided(1).shared_requests == 1);
  CHECK(strided(1).global_requests == 1);
  for (const auto& [stride, conflicts] :
       {std::pair{0U, 0U}, {1, 0}, {2, 1}, {3, 0}, {32, 31}, {33, 0}})
    CHECK_MESSAGE(strided(stride).bank_conflicts == conflicts, stride);
  CHECK(strided(1, true).bank_conflicts == 0);
  CHECK(strided(2, true).bank_conflicts == 4);
  CHECK(strided(0).uncoalesced == 0);
  CHECK(strided(1, true).uncoalesced == 0);
  CHECK(strided(8).uncoalesced == 1);
}

/// Prints the counts of the kernels that have run, none of which may have a bank conflict.
void check_conflicts() {
  std::size_t requests = 0;
  for (const auto& [kernel, counts] : emulator::traffic()) {
    fmt::print("{:7} shared, {:5} conflicts; {:7} global, {:5} uncoalesced: {}\n",
               counts.shared_requests, counts.bank_conflicts, counts.global_requests,
               counts.uncoalesced, kernel.substr(0, kernel.find("(ddf")));
    CHECK_MESSAGE(counts.bank_conflicts == 0, kernel);
    requests += counts.shared_requests;
  }
  CHECK(requests > 0);
}

TEST_CASE("a training step has no bank conflict, and its networks' requests all coalesce") {
  for (const Precision precision : {Precision::kFp32, Precision::kTf32}) {
    emulator::reset();
    const auto gpu = make_backend(find_gpu().gpu, precision);
    check::Trial trial(*gpu, precision);
    gpu->record(training_step(trial, {2, 64, 32, {8, 8}}))->replay();
    trial.outcomes();
    check_conflicts();
    for (const auto& [kernel, counts] : emulator::traffic()) {
      if (kernel.find("fused::") != std::string::npos)
        CHECK_MESSAGE(counts.uncoalesced == 0, kernel);
    }
  }
}

// Their rows need not be aligned, so over four inputs or outputs are moved a value at a time.
TEST_CASE("nor has a network with many inputs and outputs a conflict") {
  constexpr Index kValues = Index{16} * 64;
  for (const Precision precision : {Precision::kFp32, Precision::kTf32}) {
    emulator::reset();
    const auto gpu = make_backend(find_gpu().gpu, precision);
    check::Trial trial(*gpu, precision);
    const check::NetworkInputs inputs({{16, 8, 48, 2, 16}, 1, {4, 16}, 8}, trial.random());
    const MlpBatch mlp = trial.place(inputs);
    const MlpForward forward{mlp, trial.output("output", kValues),
                             trial.workspace("activations", mlp.activation_count())};
    trial.run(forward);
    trial.run(MlpBackward{mlp, forward.activations, forward.output,
                          trial.output("gradient", std::ssize(inputs.parameters))});
    trial.run(MlpInputGradient{mlp, forward.activations, forward.output,
                               trial.output("in points", kValues)});
    trial.outcomes();
    check_conflicts();
  }
}

TEST_CASE("nor has any other kernel, in the quick cases") {
  emulator::reset();
  const auto gpu = make_backend(find_gpu().gpu, Precision::kFp32);
  for (const check::Case& test : check::cases()) {
    if (!test.quick || test.name.starts_with("mlp/")) continue;
    check::Trial trial(*gpu, Precision::kFp32);
    test.run(trial);
    trial.outcomes();
  }
  check_conflicts();
}

}  // namespace
}  // namespace ddf::cuda
