// Users' text, made safe for a page or a terminal.
#pragma once

#include <string>
#include <string_view>

namespace ddf::report {

/// Escapes text for the content or a quoted attribute of HTML and SVG alike.
std::string escaped(std::string_view text);

/// Estimates a width in pixels. It errs on the wide side, as the reader's font is unknown.
double text_width(std::string_view text, double font_size);

/// Cuts the middle out of a text that is too wide, since variants of a method differ at the end.
std::string shortened(std::string_view text, double width, double font_size);

}  // namespace ddf::report
