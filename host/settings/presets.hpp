// The paper's examples, and the benchmarks of data assimilation.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/reader.hpp"
#include "models/dynamics.hpp"

namespace ddf {

/// An example's lines in the tables of Bågmark and Rydin's supplement, sections SM5 and SM6.
struct PaperRow {
  int substeps, width, gradient_width, batch, groups;
  double final_rate;
  const char* normalizer;
  int sequences;
  const char* more = "";       ///< TOML for every method.
  const char* splitting = "";  ///< TOML for the splitting filters.
};

struct Preset {
  std::string name;
  std::string summary;
  /// Reads the keys that the family of models has.
  Dynamics (*read_dynamics)(Reader& reader);
  std::string problem;  ///< TOML.
  std::optional<PaperRow> paper;
};

/// The origin of the values that a budget gives.
constexpr const char* kBudgetOrigin = "--budget paper";

/// The paper's settings for a method on one of its examples. A method that the paper did not run
/// there takes the example's LogBSDEF row.
Document paper_budget(const PaperRow& row, bool splitting, bool lstm);

/// A compiled model as the TOML of its formulas, for a problem file that replaces some of them.
std::string formulas_as_toml(const Dynamics& dynamics);

std::vector<Preset> presets();
std::vector<std::string> preset_names();
std::optional<Preset> find_preset(const std::string& name);

}  // namespace ddf
