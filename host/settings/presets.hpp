// The paper's examples.
#pragma once

#include <string>
#include <vector>

#include "core/reader.hpp"
#include "models/dynamics.hpp"

namespace ddf {

struct Preset {
  std::string name;
  std::string summary;
  /// Reads the keys that the family of models has.
  Dynamics (*read_dynamics)(Reader& reader);
  std::string problem;  ///< TOML.
};

/// A compiled model as the TOML of its formulas, for a problem file that replaces some of them.
std::string formulas_as_toml(const Dynamics& dynamics);

std::vector<Preset> presets();
std::vector<std::string> preset_names();
std::optional<Preset> find_preset(const std::string& name);

}  // namespace ddf
