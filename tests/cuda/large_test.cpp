// Sizes at which the CUDA back end changes its tiling or works in several rounds. Most are too
// large for the shared table, which also runs on every SIMD target and in `ddf check`.
#include <doctest/doctest.h>

#include "backend/check/check.hpp"
#include "backend/check/trial.hpp"
#include "tests/cuda/gpus.hpp"
#include "tests/reference/reference_backend.hpp"

namespace ddf::cuda {
namespace {

using check::NetworkSizes;
using check::Tolerance;
using check::Trial;
using Run = std::function<void(Trial&)>;

GpuTest agrees(const Run& run, Precision precision = Precision::kFp32) {
  return [=](Backend& gpu) {
    ReferenceBackend reference;
    const check::Verdict verdict = check::compare({"", run}, gpu, reference, precision);
    CHECK_MESSAGE(verdict.passed, verdict.where, " (", verdict.worst, " tolerances)");
  };
}

Run passes(const NetworkSizes& sizes, bool backward = true) {
  return [=](Trial& trial) {
    const check::NetworkInputs inputs(sizes, trial.random());
    const MlpBatch mlp = trial.place(inputs);
    const Index outputs = sizes.batch.samples() * sizes.networks * sizes.shape.outputs;
    const Tolerance close = trial.network_tolerance();
    float* kept = backward ? trial.workspace("activations", mlp.activation_count()) : nullptr;
    trial.run(MlpForward{mlp, trial.output("output", outputs, close), kept});
    if (!backward) return;
    trial.run(MlpBackward{mlp, kept, trial.uniform("output gradient", outputs),
                          trial.output("gradient", std::ssize(inputs.parameters), close)});
  };
}

TEST_CASE("groups on either side of the size that shares a context, and five in one tile") {
  for (const Precision precision : {Precision::kFp32, Precision::kTf32}) {
    for (const Index size : {15, 16, 17}) {
      with_both_schedules(precision,
                          agrees(passes({{5, 4, 48, 2, 5}, 2, {12, size}, 3}), precision));
    }
  }
}

TEST_CASE("a block of the backward pass takes several tiles") {
  with_both_schedules(Precision::kFp32, agrees(passes({{5, 2, 256, 1, 1}, 52, {5, 53}, 1})));
}

TEST_CASE("a wide backward pass sums groups larger than a warp") {
  with_gpu(agrees(passes({{3, 4, 272, 2, 2}, 2, {3, 40}, 3})));
}

TEST_CASE("a wide forward pass works in chunks that split a group") {
  with_gpu(agrees(passes({{1, 1, 512, 1, 1}, 64, {5, 107}, 1}, false)));
}

TEST_CASE("covariances and affine maps work in chunks") {
  with_gpu(agrees([](Trial& trial) {
    constexpr int kRows = 16;
    constexpr Index kSamples = 530'001;
    const CentredRows rows{kRows, trial.uniform("values", kRows * kSamples),
                           trial.input("centres", std::vector<double>(kRows, 0.25))};
    const CentredRows first{1, rows.values, rows.centres};
    trial.run(Covariance{kSamples, rows, first, nullptr,
                         trial.output<double>("covariance", kRows, {.absolute = 1e-6})});
    trial.run(AffineMap{kSamples, rows, 1, trial.uniform("matrix", kRows), trial.uniform("bias", 1),
                        0, trial.output("mapped", kSamples, {.absolute = 1e-6, .of_peak = 3e-6})});
  }));
}

TEST_CASE("a group of weights has more parts than a warp has lanes, and they have grown") {
  with_gpu(agrees([](Trial& trial) {
    constexpr Batch kBatch{1, 600'001};
    constexpr Tolerance kLogarithm{.absolute = 3e-6, .relative = 3e-7};
    constexpr Tolerance kRatio{.relative = 2e-5};
    const NormalizeWeights normalize{
        kBatch, trial.updated("energies", trial.random().uniform(kBatch.samples()), kLogarithm),
        trial.output("weights", kBatch.samples(), kRatio),
        trial.output<double>("log sum", 1, kLogarithm), trial.output<double>("size", 1, kRatio)};
    trial.run(normalize);
    trial.run(Moments{kBatch, 1, trial.uniform("values", kBatch.samples()), normalize.weights,
                      trial.output<double>("mean", 1, {.absolute = 1e-6}),
                      trial.output<double>("variance", 1, {.absolute = 1e-6})});
  }));
}

TEST_CASE("an ensemble too large for one block is resampled by Thrust") {
  for (const Resampling scheme : {Resampling::kSystematic, Resampling::kMultinomial}) {
    with_gpu(agrees([=](Trial& trial) {
      constexpr Index kSamples = 70'001;
      trial.run(Resample{kSamples, trial.input("weights", trial.random().weights({1, kSamples})),
                         scheme, 0.37, trial.draws().stream, 999,
                         trial.output<std::int32_t>("ancestors", 999)});
    }));
  }
}

TEST_CASE("Adam has more partial norms than a block has threads") {
  with_gpu(agrees([](Trial& trial) {
    constexpr Index kCount = 300'001;
    const std::vector<float> zeros(kCount);
    trial.run(AdamUpdate{{.clip = 1},
                         kCount,
                         trial.uniform("gradient", kCount),
                         trial.updated("parameters", zeros, {.absolute = 5e-6}),
                         trial.updated("first moments", zeros, {.of_peak = 2e-6}),
                         trial.updated("second moments", zeros, {.of_peak = 2e-6}),
                         trial.updated<TrainingClock>("clock", {{}})});
  }));
}

}  // namespace
}  // namespace ddf::cuda
