// Users' text, made safe for a page or a terminal.
#pragma once

#include <string>
#include <string_view>

namespace ddf::report {

/// For the content or a quoted attribute of HTML and SVG alike.
std::string escaped(std::string_view text);

/// An estimate in pixels that errs on the wide side, as the reader's font is unknown.
double text_width(std::string_view text, double font_size);

/// With an ellipsis in the middle if it is too wide: variants of a method differ at the end.
std::string shortened(std::string_view text, double width, double font_size);

}  // namespace ddf::report
