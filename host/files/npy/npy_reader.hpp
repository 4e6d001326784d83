// Reads a table from NumPy's .npy format.
#pragma once

#include <string>
#include <string_view>

#include "host/files/table/table.hpp"

namespace ddf {

/// A structured array's fields are found by name. A plain array's columns are the values, after the
/// time if there is one more, after the sequence if there are two more.
Table parse_npy(std::string_view bytes, const std::string& name, const TableRequest& request);

}  // namespace ddf
