// Refuses work that would not fit in memory, before it starts.
#pragma once

#include <cstddef>

namespace ddf {

/// The machine's memory, or its container's if that is less. Linux grants more than this and kills
/// the process that uses it, so large requests are checked beforehand.
std::size_t usable_memory_bytes();

/// Throws an InputError, which names the activity and the settings to lower, if `bytes` will not
/// fit.
void check_memory(double bytes, const char* activity, const char* settings);

}  // namespace ddf
