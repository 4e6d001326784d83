// Failures and warnings inside the library. The public error classes are in include/ddf/error.hpp.
#pragma once

#include <functional>
#include <string>

#include "include/ddf/error.hpp"

namespace ddf {

/// A computation broke down: a state, a weight or a covariance is no longer finite.
class BlowUp : public Error {
 public:
  using Error::Error;
};

/// Receives a warning, which is a reason to distrust a result that is still returned.
using Warn = std::function<void(const std::string&)>;

}  // namespace ddf
