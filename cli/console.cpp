#include "cli/console.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <cmath>
#include <csignal>
#include <cstdio>

namespace ddf::cli {
namespace {

// Seconds between reports.
constexpr double kTerminalPause = 0.1;
constexpr double kFirstLinePause = 2;
constexpr double kLinePause = 10;

// A signal handler can reach nothing but a global.
// NOLINTNEXTLINE(cppcoreguidelines-avoid-non-const-global-variables)
std::atomic<bool> stop_requested = false;

void request_stop(int signal) {
  stop_requested = true;
  std::signal(signal, SIG_DFL);
}

void handle_with(void (*handler)(int)) {
  std::signal(SIGINT, handler);
  std::signal(SIGTERM, handler);
}

}  // namespace

Interruption::Interruption() {
  stop_requested = false;
  handle_with(request_stop);
}

Interruption::~Interruption() { handle_with(SIG_DFL); }

bool Interruption::requested() { return stop_requested; }

std::string duration_text(double seconds) {
  const long long whole = std::llround(seconds);
  if (whole < 60) return fmt::format("{} s", whole);
  if (whole < 3600) return fmt::format("{} min {} s", whole / 60, whole % 60);
  if (whole < 86400) return fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
  return fmt::format("{} d {} h", whole / 86400, whole / 3600 % 24);
}

Console::Console(Volume volume)
    : quiet_(volume != Volume::kAll),
      mute_(volume == Volume::kNothing),
      terminal_(isatty(STDERR_FILENO) != 0),
      pause_(terminal_ ? kTerminalPause : kFirstLinePause) {}

void Console::clear() {
  if (line_open_) std::fputs("\r\x1b[K", stderr);
  line_open_ = false;
}

void Console::note(const std::string& text) {
  if (quiet_) return;
  clear();
  std::fputs((text + "\n").c_str(), stderr);
}

void Console::warn(const std::string& text) {
  if (mute_) return;
  clear();
  std::fputs(("ddf: warning: " + text + "\n").c_str(), stderr);
}

bool Console::due() const { return !quiet_ && since_.seconds() >= pause_; }

void Console::progress(const std::string& text) {
  since_ = {};
  if (!terminal_) {
    pause_ = kLinePause;
    note(text);
  } else if (!quiet_) {
    std::fputs(("\r" + text + "\x1b[K").c_str(), stderr);
    line_open_ = true;
  }
}

void Console::training(const TrainingStatus& status) {
  if (!status.interval_ended && !due()) return;
  const LossRecord& latest = status.latest;
  const std::string fit = latest.fit > 0 ? fmt::format(" fit {}", latest.fit + 1) : "";
  progress(fmt::format("interval {}/{}{}  step {}  loss {:.3e}  rate {:.1e}  {}{} left",
                       latest.interval + 1, status.intervals, fit, latest.step, latest.loss,
                       latest.rate, status.may_take_longer ? "at least " : "",
                       duration_text(status.seconds_left)));
}

void Console::fitting(const FitStatus& status) {
  if (!due()) return;
  progress(fmt::format("{}{}  {} runs of the filter  best log-evidence {:.2f}", status.stage,
                       status.done > 0 ? fmt::format(": {:.0f} %", 100 * status.done) : "",
                       status.runs, status.best));
}

void Console::sequences(Index done, Index total) {
  if (due()) progress(fmt::format("{} of {} sequences", done, total));
}

}  // namespace ddf::cli
