// Lets a job be cancelled between any two operations of its back end.
#pragma once

#include "backend/device.hpp"
#include "host/execution/listeners.hpp"

namespace ddf {

/// Returns the same device, whose back ends ask before each operation whether to stop. That reaches
/// work which has no rows or steps to ask between, such as the set-up of a training. It is for one
/// rank, and the listeners must outlive it.
Device cancellable(Device device, const Listeners& listeners);

}  // namespace ddf
