// The method `auto`: the most exact classical filter that suits a model.
#pragma once

#include <string>

#include "host/settings/config.hpp"

namespace ddf {

struct MethodChoice {
  std::string name;
  std::string reason;  ///< A clause about the model, to follow "since".
};

MethodChoice choose_method(const Problem& problem);

/// Whether the user named `auto`, or no method at all.
bool leaves_method_open(const Config& config);

/// The same problem and settings, with the method that `choose_method` takes.
Config with_automatic_method(const Config& config);

}  // namespace ddf
