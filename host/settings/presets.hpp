// The presets, which are the problem files of models/presets built into the program, and the ways
// in which a user's problem starts from one.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/reader.hpp"

namespace ddf {

struct Preset {
  std::string_view name;
  std::string_view summary;  ///< The comment in the first line of its file.
  std::string_view toml;

  Document parsed() const { return parse_toml(toml, "preset " + std::string(name)); }
};

std::span<const Preset> presets();
std::vector<std::string> preset_names();
/// Null if no preset has this name.
const Preset* find_preset(std::string_view name);
/// The one that the key `preset` names, or null if the key is absent.
const Preset* read_preset(Reader& reader);

/// `problem` is the name of a preset or the path of a problem file.
Document load_problem(const std::string& problem);

/// The document laid over the preset that it names, if any, and without the section `paper`.
Document over_preset(const Document& document);

/// The origin of the values that paper_budget gives.
constexpr const char* kBudgetOrigin = "--budget paper";

/// The settings with which the paper ran a method on the problem, from the section `paper` of the
/// document or its preset. A method that the paper did not run there takes those of LogBSDEF.
/// Throws an InputError if there is no such section.
Document paper_budget(const Document& document, bool splitting, bool lstm);

}  // namespace ddf
