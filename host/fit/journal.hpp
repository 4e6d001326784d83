// The checkpoint of a fit: every likelihood that it has computed, by a hash of its arguments. A fit
// follows from these numbers alone, so one that starts again with them runs through its earlier
// steps at once, and ends as if it had never stopped. A search that asks for other points computes
// those.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/error.hpp"
#include "core/base/stopwatch.hpp"
#include "core/ranks.hpp"

namespace ddf::fit {

/// A hash that is the same in every run. A double holds it exactly.
double fingerprint_of(std::string_view bytes);

struct Checkpointing {
  std::filesystem::path path;  ///< Empty for no file. Each further rank appends its number.
  bool resume = false;
  double seconds = 15;  ///< The least time between two saves.
};

/// Only one thread may use it at a time.
class Journal {
 public:
  /// `subject` is the fingerprint of all that the numbers depend on, beside their keys.
  Journal(Checkpointing checkpointing, double subject, const Ranks& ranks, const Warn& warn);

  std::optional<double> find(double key) const;
  /// Also saves the journal, if the checkpoint is due.
  void add(double key, double value);
  void save();
  /// Deletes the files of all ranks.
  static void remove(const std::filesystem::path& path);

 private:
  void load(const std::filesystem::path& path);

  Checkpointing checkpointing_;
  std::string subject_;
  std::map<double, double> values_;
  Stopwatch since_;
};

}  // namespace ddf::fit
