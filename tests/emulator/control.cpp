#include "tests/emulator/control.hpp"

#include "tests/emulator/device/device.hpp"

namespace ddf::emulator {

void reset(const Settings& settings) { replace_device(settings); }

void set_order(Order order) { device().settings.order = order; }

const Settings& settings() { return device().settings; }

Counters counters() { return device().counters; }

std::map<std::string, Traffic> traffic() { return device().block.traffic().totals(); }

void run_as_device(const std::function<void()>& work) {
  device().streams.drain_all();
  device().memory.run(work);
}

}  // namespace ddf::emulator
