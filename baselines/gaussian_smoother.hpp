// Rauch, Tung and Striebel's smoother in square roots. A state is mean + factor · z for a standard
// normal z, and each step of the filter only rotates z and some fresh noise. The way back undoes
// the rotations. It inverts no covariance, so singular noise and wide priors cost it no digits.
#pragma once

#include <functional>
#include <memory>

#include "core/filter.hpp"
#include "core/philox.hpp"
#include "models/linear_step.hpp"

namespace ddf {

/// How the z of the last row follows from the present one: offset + gain · z + noise.
class Whitening {
 public:
  explicit Whitening(const Matrix& covariance);

  /// Each takes a step of the filter, as it has linearised that.
  void move(const LinearStep& step);
  void condition(const Matrix& sensor, const Matrix& noise, const Matrix& innovations);

  struct Row {
    Matrix mean, factor;
    LinearStep back;
  };
  /// Ends a row, at the filter's mean.
  Row take_row(Matrix mean);

 private:
  Matrix factor_;
  LinearStep back_;
};

std::unique_ptr<Smoother> make_gaussian_smoother(std::function<Whitening::Row()> take_row,
                                                 const Smoothing& wanted, std::uint64_t seed);

}  // namespace ddf
