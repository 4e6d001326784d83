#include "host/execution/warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/base/layout.hpp"

namespace ddf {

void Warnings::Kind::add(Index sequence, std::string text) {
  constexpr std::size_t kShown = 3;
  const auto place = std::ranges::upper_bound(sequences, sequence) - sequences.begin();
  sequences.insert(sequences.begin() + place, sequence);
  texts.insert(texts.begin() + place, std::move(text));
  if (texts.size() <= kShown) return;
  sequences.pop_back();
  texts.pop_back();
  ++more;
}

void Warnings::Kind::merge(const Kind& later) {
  for (std::size_t i = 0; i < later.texts.size(); ++i) add(later.sequences[i], later.texts[i]);
  more += later.more;
}

void Warnings::add(Index sequence, const std::string& where, const Warning& warning) {
  if (warning.general) {
    general_.insert(warning.text);
  } else {
    (warning.outlier ? outliers_ : others_).add(sequence, where + ": " + warning.text);
  }
}

void Warnings::merge(const Warnings& later) {
  general_.insert(later.general_.begin(), later.general_.end());
  outliers_.merge(later.outliers_);
  others_.merge(later.others_);
}

std::vector<std::string> Warnings::lines() const {
  std::vector<std::string> all(general_.begin(), general_.end());
  for (const bool outlier : {true, false}) {
    const Kind& kind = outlier ? outliers_ : others_;
    append(all, kind.texts);
    if (kind.more == 0) continue;
    all.push_back(fmt::format("and {} more warning{}{}", kind.more, kind.more == 1 ? "" : "s",
                              outlier ? " of observations that the model cannot explain" : ""));
  }
  return all;
}

}  // namespace ddf
