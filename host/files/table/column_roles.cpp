#include "host/files/table/column_roles.hpp"

#include <algorithm>
#include <string>
#include <vector>

#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

constexpr std::string_view kKeyWords =
    " id uid series seq sequence station site subject patient participant person individual animal "
    "user customer country region city location store shop product sku firm company entity ticker "
    "symbol track run trial group cohort machine vehicle device ";
constexpr std::string_view kTimeWords =
    " t time date datetime timestamp year quarter month week day hour minute second period ";
constexpr std::string_view kRemarkWords =
    " weekday dow holiday season flag flags quality qc qa qualifier status comment comments "
    "note notes remark remarks description event phase stage regime mode condition weather method "
    "source version firmware observer operator instrument replicate rep ";
/// These words say nothing of their own at the end of a name such as "station code".
constexpr std::string_view kNamingWords = " name code no nr num number label key ";

bool is_among(std::string_view list, const std::string& word) {
  return list.find(" " + word + " ") != std::string_view::npos;
}

/// Splits patient_id, PatientID or "Patient ID" into words in small letters, and drops any unit.
std::vector<std::string> words_of_name(std::string_view name) {
  std::vector<std::string> words;
  char previous = ' ';
  const auto is_capital = [](char c) { return c >= 'A' && c <= 'Z'; };
  const auto is_letter = [&](char c) {
    return is_small_letter(c) || is_capital(c) || (c & 0x80) != 0;
  };
  for (const char c : name.substr(0, name.find_first_of("(["))) {
    if (is_letter(c)) {
      if (!is_letter(previous) || (is_small_letter(previous) && is_capital(c)))
        words.emplace_back();
      words.back() += c;
    }
    previous = c;
  }
  for (std::string& word : words) word = lower_case(word);
  return words;
}

}  // namespace

ColumnRole role_of_column(std::string_view name) {
  std::vector<std::string> words = words_of_name(name);
  if (words.size() > 1 && is_among(kNamingWords, words.back())) words.pop_back();
  if (words.empty()) return ColumnRole::kUnknown;
  // A digit makes another name of it, as in T2.
  const bool is_one_word =
      words.size() == 1 && name.find_first_of(kDigits) == std::string_view::npos;
  if (is_one_word && is_among(kTimeWords, words.front())) return ColumnRole::kTime;
  const auto is_remark = [](const std::string& word) {
    return is_among(kRemarkWords, word) || is_among(kTimeWords, word);
  };
  if (std::ranges::any_of(words, is_remark)) return ColumnRole::kRemark;
  std::string last = words.back();
  if (last.ends_with("id") && !is_among(kKeyWords, last)) last.resize(last.size() - 2);
  return is_among(kKeyWords, last) ? ColumnRole::kKey : ColumnRole::kUnknown;
}

}  // namespace ddf
