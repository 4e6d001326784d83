#pragma once

#include <functional>
#include <string>

#include "include/ddf/error.hpp"

namespace ddf {

/// Receives doubts about a result that is still returned.
using Warn = std::function<void(const std::string&)>;

}  // namespace ddf
