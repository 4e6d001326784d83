// The cases of the GPU benchmark. docs/performance.md describes them.
#pragma once

#include <filesystem>
#include <string>

#include "host/settings/config.hpp"

namespace ddf::bench::gpu {

/// The small sizes are for rehearsing on a CPU.
enum class Size { kFull, kSmall };

inline bool is_training(const std::string& name) { return name.starts_with("train-"); }

/// Throws an InputError for an unknown name, as does the next.
Config training_case(const std::string& name, Size size);

struct FilterCase {
  Config config;
  Index sequences = 1;
  bool identical = false;  ///< All sequences have the same data, as the likelihoods of a fit do.
  bool by_row = true;      ///< Times are for a row of all sequences, or else for a whole sequence.
  /// Errors are taken over the first rows of the first sequences.
  Index checked_sequences = 1, checked_rows = 1;
  /// How many times the error of the same filter on the CPU a contender may have.
  double slack = 1;
  /// Whether the errors are from the true states, rather than from ten times the samples.
  bool against_truth = false;
};

/// `problems` is the folder of the problem files.
FilterCase filter_case(const std::string& name, Size size, const std::filesystem::path& problems);

}  // namespace ddf::bench::gpu
