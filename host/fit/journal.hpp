// Every likelihood that a fit has computed. A fit follows from these numbers alone, so one that
// starts again with them runs through its earlier steps at once, and ends as if it had never
// stopped.
#pragma once

#include <cstdint>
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
  std::filesystem::path path;  ///< Empty for none. Each further rank adds its number.
  bool resume = false;
  double seconds = 15;
};

/// For one thread at a time.
class Journal {
 public:
  /// `subject` is the fingerprint of all that the numbers depend on, beside their keys.
  Journal(Checkpointing checkpointing, double subject, const Ranks& ranks, const Warn& warn);

  std::optional<double> find(double key) const;
  /// It saves now and then.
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
