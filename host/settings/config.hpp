// From what a user names and types to a problem with its settings. Every fault is an InputError.
#pragma once

#include <string>
#include <vector>

#include <memory>
#include "core/document.hpp"
#include "host/settings/presets.hpp"
#include "host/settings/settings.hpp"

namespace ddf {

enum class Budget { kQuick, kPaper };

struct Config {
  Problem problem;  ///< A trained model's is in the coordinates of its frame.
  Settings settings;
  Document resolved;  ///< Every key with its value. As TOML it is a problem file.
  Document given;     ///< Those that are no defaults.
  std::shared_ptr<const Problem> unframed;  ///< Null unless `problem` has a frame.

  /// In the user's coordinates.
  const Problem& stated() const { return unframed ? *unframed : problem; }
};

/// Later layers win: the preset, the budget, the document.
Config resolve(const Document& document, Budget budget = Budget::kQuick);

/// The problem alone, which takes less time. Other keys are not looked at.
Problem resolve_problem(const Document& document);

/// `problem` is the name of a preset or the path of a problem file.
Config load_config(const std::string& problem, const Document& overrides = {},
                   Budget budget = Budget::kQuick);

/// The result has no frame.
Config with_overrides(const Config& config, const Document& overrides);

/// For a BSDE on auxiliary paths, which learns the gradient from the noise and so not at all in a
/// direction without any. Throws an InputError that points at the diffusion if σσᵀ is singular.
void require_regular_diffusion(const Config& config);

/// From assignments such as "train.steps=500".
Document parse_overrides(const std::vector<std::string>& assignments);

/// From a method with settings of its own, such as "pf:particles=1e4,substeps=1". A key without a
/// section is in the method's own, except for `substeps`, `clamp` and `seed`.
Document parse_variant(const std::string& text);

/// The first key for which `counts` holds and whose values differ, described for a message.
std::optional<std::string> first_difference(const Config& a, const Config& b,
                                            bool (*counts)(const std::string& key));

}  // namespace ddf
