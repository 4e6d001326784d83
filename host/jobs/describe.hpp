// Prints a problem's settings, for `ddf info`.
#pragma once

#include <string>

#include "host/settings/config.hpp"

namespace ddf {

/// Every key with its value, as a problem file. Where the steps are left open, it has those that
/// the method would start with.
std::string describe(const Config& config);

}  // namespace ddf
