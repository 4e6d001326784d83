#include "host/files/text/fixed_dates.hpp"

#include <algorithm>
#include <cstdint>

namespace ddf {
namespace {

/// Whether the text begins with the pattern, in which each 9 stands for a digit.
bool begins_like(std::string_view text, std::string_view pattern) {
  return std::ranges::equal(text.substr(0, pattern.size()), pattern, [](char own, char wanted) {
    return wanted == '9' ? own >= '0' && own <= '9' : own == wanted;
  });
}

int two_digits(std::string_view text, std::size_t at) {
  return 10 * (text[at] - '0') + (text[at + 1] - '0');
}

/// The day at a time such as 14:00, 14:00:05.25Z or 14:00+01:00.
std::optional<Instant> at_fixed_clock(Instant day, std::string_view text) {
  if (!begins_like(text, "99:99")) return std::nullopt;
  const bool has_seconds = begins_like(text.substr(5), ":99");
  const int hour = two_digits(text, 0);
  const int minute = two_digits(text, 3);
  const int second = has_seconds ? two_digits(text, 6) : 0;
  if (hour > 23 || minute > 59 || second > 59) return std::nullopt;
  text.remove_prefix(has_seconds ? 8 : 5);
  if (has_seconds && begins_like(text, ".9")) {
    text.remove_prefix(1);
    for (std::int64_t place = 100'000; begins_like(text, "9"); place /= 10, text.remove_prefix(1))
      day.microseconds += place * (text.front() - '0');
  }
  Instant instant{day.microseconds, true, !text.empty()};
  const bool has_offset =
      text.size() == 6 && (begins_like(text, "+99:99") || begins_like(text, "-99:99"));
  if (has_offset && two_digits(text, 1) < 24) {
    instant.offset = (text[0] == '-' ? -60 : 60) * (60 * two_digits(text, 1) + two_digits(text, 4));
  } else if (!text.empty() && text != "Z") {
    return std::nullopt;
  }
  instant.microseconds +=
      std::int64_t{1'000'000} * (3600 * hour + 60 * minute + second - instant.offset);
  return instant.is_in_range() ? std::optional(instant) : std::nullopt;
}

}  // namespace

std::optional<Instant> read_fixed_places(std::string_view cell) {
  if (!begins_like(cell, "9999-99-99")) return std::nullopt;
  const auto day = midnight_of(100 * two_digits(cell, 0) + two_digits(cell, 2), two_digits(cell, 5),
                               two_digits(cell, 8));
  if (!day || cell.size() == 10) return day;
  return cell[10] == 'T' || cell[10] == ' ' ? at_fixed_clock(*day, cell.substr(11)) : std::nullopt;
}

}  // namespace ddf
