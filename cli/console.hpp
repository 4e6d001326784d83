// The program's terminal: what it prints on standard error, and Ctrl-C.
#pragma once

#include <string>

#include "core/base/stopwatch.hpp"
#include "host/execution/listeners.hpp"

namespace ddf::cli {

/// Prints notes, warnings, and progress that rewrites one line on a terminal and is plain
/// lines elsewhere.
class Console {
 public:
  enum class Volume { kAll, kWarnings, kNothing };

  explicit Console(Volume volume);
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;
  ~Console() { clear(); }

  void note(const std::string& text);
  /// A warning is shown even under --quiet.
  void warn(const std::string& text);
  void training(const TrainingStatus& status);
  void fitting(const FitStatus& status);
  void sequences(Index done, Index total);
  /// Erases the progress line, before something goes to standard output.
  void clear();

 private:
  bool due() const;
  void progress(const std::string& text);

  bool quiet_, mute_, terminal_;
  bool line_open_ = false;
  double pause_;
  Stopwatch since_;
};

/// While one lives, Ctrl-C and SIGTERM only ask for a stop. A second of the same ends the process.
class Interruption {
 public:
  Interruption();
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

  static bool requested();
};

/// Formats a duration, as in "42 s", "3 min 5 s" or "2 d 4 h".
std::string duration_text(double seconds);

}  // namespace ddf::cli
