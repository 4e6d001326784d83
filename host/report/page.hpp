// What all pages share. They have no script, and fetch nothing.
#pragma once

#include <string>
#include <string_view>

#include "host/report/plot/figure.hpp"

namespace ddf::report {

using Cells = std::vector<std::string>;

/// A whole page. The title and the subtitle are text, and the body is HTML.
std::string page_html(std::string_view title, std::string_view subtitle, const std::string& body);

/// A figure under its title, or nothing if it has no panels.
std::string figure_html(const Figure& figure);

/// A table of text, with headings in the first row and names in the first column.
std::string table_html(const std::vector<Cells>& rows);
/// The same table as aligned lines for a terminal.
std::string table_text(const std::vector<Cells>& rows);

/// The section on how to repeat the job. The command may be empty.
std::string repeat_html(std::string_view command, std::string_view settings);

/// Replaces hyphens by true minus signs.
std::string typeset(std::string number);

/// A count with its noun, such as "1,200 rows".
std::string counted(Index count, std::string_view noun);

}  // namespace ddf::report
