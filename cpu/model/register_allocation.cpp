#include "cpu/model/register_allocation.hpp"

#include <algorithm>
#include <array>
#include <optional>

namespace ddf::cpu {
namespace {

/// In links. A result that waits longer keeps too many others out.
constexpr std::size_t kLongestStay = 6;

/// Where the link reads this row.
std::vector<int Homes::*> reads_of(const Link& link, int row) {
  std::vector<int Homes::*> reads;
  const int operands = operand_count(link.action());
  if (link.load == row) reads.push_back(&Homes::load);
  if (operands > 0 && !link.p_is_scalar() && link.p == row) reads.push_back(&Homes::p);
  if (operands > 1 && !link.q_is_scalar() && link.q == row) reads.push_back(&Homes::q);
  return reads;
}

/// The last link to read what this one stores, if all of its readers come soon.
std::optional<std::size_t> last_reader(std::span<const Link> links, std::size_t writer) {
  const int row = links[writer].store;
  Index waiting = links[writer].readers;
  for (std::size_t at = writer + 1; at < links.size() && at <= writer + kLongestStay; ++at) {
    waiting -= std::ssize(reads_of(links[at], row));
    if (waiting == 0) return at;
    if (links[at].store == row) break;
  }
  return std::nullopt;
}

}  // namespace

std::vector<Homes> find_homes(std::span<const Link> links) {
  std::vector<Homes> homes(links.size());
  std::array<std::size_t, kSpareSets> free_from{};
  for (std::size_t writer = 0; writer < links.size(); ++writer) {
    auto* const earliest = std::ranges::min_element(free_from);
    if (links[writer].store == Link::kNone || *earliest > writer) continue;
    const auto last = last_reader(links, writer);
    if (!last) continue;
    *earliest = *last;
    const int set = homes[writer].store = static_cast<int>(earliest - free_from.data());
    for (std::size_t at = writer + 1; at <= *last; ++at) {
      for (const auto read : reads_of(links[at], links[writer].store)) homes[at].*read = set;
    }
  }
  return homes;
}

}  // namespace ddf::cpu
