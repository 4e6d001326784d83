#include "host/jobs/support/warnings.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <string>
#include <utility>
#include <vector>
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

void Warnings::add(Index sequence, const std::string& where, const Warning& warning) {
  if (warning.general) {
    general_.insert(warning.text);
  } else {
    kinds_[warning.outlier ? 1 : 0].add(sequence, where + ": " + warning.text);
  }
}

void Warnings::merge(const Warnings& later) {
  general_.insert(later.general_.begin(), later.general_.end());
  for (std::size_t k = 0; k < kinds_.size(); ++k) {
    const Kind& other = later.kinds_[k];
    for (std::size_t i = 0; i < other.texts.size(); ++i)
      kinds_[k].add(other.sequences[i], other.texts[i]);
    kinds_[k].more += other.more;
  }
}

void Warnings::write(PacketWriter& packet) const {
  packet.write(general_);
  for (const Kind& kind : kinds_) packet.write(kind.sequences, kind.texts, kind.more);
}

void Warnings::read(PacketReader& packet) {
  Warnings later;
  packet.read(later.general_);
  for (Kind& kind : later.kinds_) packet.read(kind.sequences, kind.texts, kind.more);
  merge(later);
}

std::vector<std::string> Warnings::lines() const {
  std::vector<std::string> all(general_.begin(), general_.end());
  for (const bool outlier : {true, false}) {
    const Kind& kind = kinds_[outlier ? 1 : 0];
    append(all, kind.texts);
    if (kind.more == 0) continue;
    all.push_back(fmt::format("and {} more warning{}{}", kind.more, kind.more == 1 ? "" : "s",
                              outlier ? " of observations that the model cannot explain" : ""));
  }
  return all;
}

}  // namespace ddf
