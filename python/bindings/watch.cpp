#include "python/bindings/watch.hpp"

#include <algorithm>
#include <chrono>

namespace ddf::python {

void Watch::note(std::string stage, double done) {
  const std::scoped_lock lock(mutex_);
  if (!stage.empty()) stage_ = std::move(stage);
  done_ = done;
}

Listeners Watch::listeners() {
  return {.warn =
              [this](const std::string& text) {
                const std::scoped_lock lock(mutex_);
                warnings_.push_back(text);
              },
          .tally =
              [this](Index done, Index total) {
                note("", static_cast<double>(done) / static_cast<double>(total));
              },
          .training = [this](const TrainingStatus& status) { note("", status.done); },
          .should_stop = [this] { return should_stop(); },
          .fitting = [this](const FitStatus& status) { note(status.stage, status.done); },
          .advanced = [this](Index rows) { rows_done_ += rows; }};
}

bool Watch::should_stop() {
  constexpr double kPause = 0.1;
  if (stopped_ || std::this_thread::get_id() != caller_ || since_.seconds() < kPause)
    return stopped_;
  // Python ends a daemon thread that asks for the GIL while it exits, which C++ does not survive.
  while (Py_IsInitialized() == 0) std::this_thread::sleep_for(std::chrono::seconds(1));
  const nb::gil_scoped_acquire acquire;
  try {
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    give_warnings();
    show_progress();
  } catch (const nb::python_error&) {
    raised_ = std::current_exception();
    stopped_ = true;
  }
  since_ = {};
  return stopped_;
}

void Watch::give_warnings() {
  std::unique_lock lock(mutex_);
  const Words texts = std::exchange(warnings_, {});
  lock.unlock();
  for (const std::string& text : texts)
    nb::module_::import_("ddf._errors").attr("warn")(text_of(text));
}

void Watch::show_progress() {
  if (!progress_.is_valid()) return;
  std::unique_lock lock(mutex_);
  const std::string stage = stage_;
  const double done =
      rows_ > 0 ? static_cast<double>(rows_done_) / static_cast<double>(rows_) : done_;
  lock.unlock();
  progress_(stage, std::min(done, 1.0));
}

}  // namespace ddf::python
