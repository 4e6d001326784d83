#pragma once

#include "core/document.hpp"
#include "include/ddf/symbol.hpp"

namespace ddf {

/// Adds a traced model as the keys of a problem file. It then takes the same road as a written one,
/// and so fits in a model file.
Document with_trace(Document document, const api::detail::Trace& trace);

}  // namespace ddf
