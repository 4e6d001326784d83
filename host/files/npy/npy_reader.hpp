#pragma once

#include <string>
#include <string_view>

#include "host/files/table/table.hpp"

namespace ddf {

/// From a structured array, whose fields are found by name, or from a plain one whose columns are
/// the values, after the time if there is one more, after the sequence if there are two more.
Table parse_npy(std::string_view bytes, const std::string& name, const TableRequest& request);

}  // namespace ddf
