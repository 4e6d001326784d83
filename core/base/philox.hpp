// Counter-based random numbers: Philox4x32-10, addressed as cuRAND addresses it.
#pragma once

#include <cstdint>

#include "core/base/portable.hpp"

namespace ddf {

/// What a stream is for. Streams of different purposes never overlap, so test data is independent
/// of training data whatever the seeds are. The values are part of every seeded result.
enum class Purpose : std::uint8_t {
  kTruthPrior = 0,
  kTruthNoise = 1,
  kTruthObservation = 2,
  kPoolPrior = 3,
  kPoolNoise = 4,
  kPoolObservation = 5,
  kStartPrior = 6,
  kStartNoise = 7,
  kBatchSequences = 8,
  kBatchStarts = 9,
  kPathNoise = 10,
  kWeights = 11,
  kProposal = 12,
  kEnsemblePrior = 13,
  kEnsembleNoise = 14,
  kPerturbation = 15,
  kResampling = 16,
  kPosteriorSample = 17,
  kClimatePrior = 18,
  kClimateNoise = 19,
  kCheck = 20,
  kModelCoefficients = 21,
  kClimateObservation = 22,
  kMissing = 23,
  kProbes = 24,
  kLeadNoise = 25,
  kJitter = 26,
  kForecastDraw = 27,
  kForecastNoise = 28,
  kSweep = 29,
  kSmoothing = 30,
  kFit = 31,
  kRotation = 32,
  kGuidedProposal = 33,
  kGuide = 34,
};

/// Four random words.
struct Words {
  std::uint32_t x, y, z, w;
};

DDF_HD Words philox(Words counter, std::uint64_t key) {
  auto key_low = static_cast<std::uint32_t>(key);
  auto key_high = static_cast<std::uint32_t>(key >> 32);
#ifndef __CUDACC__
#pragma GCC unroll 10
#endif
  for (int round = 0; round < 10; ++round) {
    const std::uint64_t first = std::uint64_t{0xD2511F53} * counter.x;
    const std::uint64_t second = std::uint64_t{0xCD9E8D57} * counter.z;
    counter = {static_cast<std::uint32_t>(second >> 32) ^ counter.y ^ key_low,
               static_cast<std::uint32_t>(second),
               static_cast<std::uint32_t>(first >> 32) ^ counter.w ^ key_high,
               static_cast<std::uint32_t>(first)};
    key_low += 0x9E3779B9;
    key_high += 0xBB67AE85;
  }
  return counter;
}

/// A family of random numbers. A sample's numbers depend on these fields and its index alone, and
/// so on no thread count, tile size or device.
struct Stream {
  static constexpr std::uint32_t kDrawsPerSample = 1U << 24;
  static constexpr std::uint32_t kSteps = 1U << 30;

  std::uint64_t seed = 0;
  Purpose purpose = Purpose::kCheck;
  std::uint32_t series = 0;  ///< A sequence, a trained network or a generation of a pool.
  std::uint32_t step = 0;    ///< An observation or an optimiser step.
  std::uint32_t first_sample = 0;

  /// The last two arguments of curand_init whose next four words are words(sample, draw).
  DDF_HD std::uint64_t subsequence(std::uint32_t sample) const {
    return std::uint64_t{series} << 32 | (first_sample + sample);
  }
  DDF_HD std::uint64_t offset(std::uint32_t draw) const {
    return (std::uint64_t{step} << 32 | tagged(draw)) * 4;
  }

  DDF_HD Words words(std::uint32_t sample, std::uint32_t draw) const {
    return philox({tagged(draw), step, first_sample + sample, series}, seed);
  }

 private:
  DDF_HD std::uint32_t tagged(std::uint32_t draw) const {
    return static_cast<std::uint32_t>(purpose) * kDrawsPerSample + draw;
  }
};

/// Uniform on (0, 1), never at an end.
DDF_HD double to_unit(std::uint32_t word) { return (word + 0.5) * 0x1p-32; }

/// Uniform on 0 … count − 1.
DDF_HD std::uint32_t to_index(std::uint32_t word, std::uint32_t count) {
  return static_cast<std::uint32_t>(std::uint64_t{word} * count >> 32);
}

}  // namespace ddf
