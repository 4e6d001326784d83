// The keys that several trained methods share, and what helps each to read its own.
#pragma once

#include <algorithm>
#include <cmath>

#include "host/settings/settings.hpp"

namespace ddf {

/// A random stream has 2³⁰ steps, and a first fit may take a hundred times train.steps.
constexpr double kMostTrainingSteps = 1e7;
constexpr Bounds kWidths{1, 16384};
constexpr Bounds kDepths{1, 16};
constexpr Bounds kComponents{1, 256};
constexpr Bounds kNormalizerSamples{2, 1e8};

/// Reads the trainer's and the normaliser's keys, over the method's defaults in `settings`.
void read_shared_keys(Reader& reader, const Problem& problem, Settings& settings);
void read_lattice(Reader& reader, const Problem& problem, bool& lattice);

/// A new reader of the given keys in train.*, network.* and normalizer.*, which leaves no trace.
Reader reader_of_trained_keys(const Reader& reader);
/// One problem file serves all methods, so this accepts and checks the keys of the trained methods
/// that were not chosen. Only those that were given join the resolved settings.
void check_other_trained_keys(Reader& reader, const Problem& problem);

/// Makes a default follow a problem's size. Between two sizes at which the default was tuned it
/// changes evenly with the size's logarithm, and beyond them it stays as it is.
class Ramp {
 public:
  Ramp(int size, double small, double large)
      : share_(std::clamp(std::log(size / small) / std::log(large / small), 0.0, 1.0)) {}

  double operator()(double at_small, double at_large) const {
    return std::lerp(at_small, at_large, share_);
  }
  int whole(int at_small, int at_large) const { return multiple_of(1, at_small, at_large); }
  int multiple_of(int unit, int at_small, int at_large) const {
    return unit * static_cast<int>(std::lround((*this)(at_small, at_large) / unit));
  }

 private:
  double share_;
};

}  // namespace ddf
