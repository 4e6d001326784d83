// What all pages share. They have no script, and fetch nothing.
#pragma once

#include <string>
#include <string_view>

#include "host/report/plot/figure.hpp"

namespace ddf::report {

/// The title and the subtitle are text, and the body is HTML.
std::string page_html(std::string_view title, std::string_view subtitle, const std::string& body);

/// Under its title. Nothing if it has no panels.
std::string figure_html(const Figure& figure);

/// Of text, with headings in the first row and names in the first column.
std::string table_html(const std::vector<std::vector<std::string>>& rows);

/// The command may be empty.
std::string repeat_html(std::string_view command, std::string_view settings);

/// With true minus signs.
std::string typeset(std::string number);

/// Such as "1,200 rows".
std::string counted(Index count, std::string_view noun);

}  // namespace ddf::report
