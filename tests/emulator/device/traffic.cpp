#include "tests/emulator/device/traffic.hpp"

#include <algorithm>
#include <array>
#include <set>

namespace ddf::emulator {
namespace {

constexpr std::size_t kBanks = 32;
constexpr std::size_t kWordBytes = 4;
constexpr std::size_t kSectorBytes = 32;

void add_units(std::set<std::uintptr_t>& units, const Access& access, std::size_t unit_bytes) {
  for (std::size_t offset = 0; offset < access.bytes; offset += std::min(unit_bytes, kWordBytes))
    units.insert((access.address + offset) / unit_bytes);
}

/// A pass serves 128 bytes, so wider accesses go by half or quarter warps. Within one, lanes that
/// want the same word share it, and different words of a bank take a pass each.
std::size_t bank_conflicts(const std::map<unsigned, Access>& request) {
  std::map<std::size_t, std::set<std::uintptr_t>> words_by_part;
  for (const auto& [lane, access] : request)
    add_units(words_by_part[lane * std::max(access.bytes, kWordBytes) / (kBanks * kWordBytes)],
              access, kWordBytes);
  std::size_t conflicts = 0;
  for (const auto& [part, words] : words_by_part) {
    std::array<std::size_t, kBanks> passes{};
    for (const std::uintptr_t word : words) ++passes.at(word % kBanks);
    conflicts += std::ranges::max(passes) - 1;
  }
  return conflicts;
}

bool is_uncoalesced(const std::map<unsigned, Access>& request) {
  std::set<std::uintptr_t> words;
  std::set<std::uintptr_t> sectors;
  for (const auto& [lane, access] : request) {
    add_units(words, access, kWordBytes);
    add_units(sectors, access, kSectorBytes);
  }
  return sectors.size() > 2 * ((words.size() * kWordBytes + kSectorBytes - 1) / kSectorBytes);
}

}  // namespace

std::uint64_t TrafficMeter::site(std::size_t thread, std::uintptr_t place) {
  const std::vector<std::uint64_t>& path = paths_[thread];
  return (path.empty() ? 0 : path.back()) * 0x9E3779B97F4A7C15 + place;
}

void TrafficMeter::enter(std::size_t thread, std::uintptr_t caller) {
  const std::uint64_t path = site(thread, caller);
  paths_[thread].push_back(path);
}

void TrafficMeter::note(std::size_t thread, std::uintptr_t place, const Access& access) {
  const std::uint64_t where = site(thread, place);
  const auto lane = static_cast<unsigned>(thread % 32);
  requests_[{where, visits_[{where, lane}]++}].emplace(lane, access);
}

void TrafficMeter::close_requests(const std::string& kernel) {
  if (requests_.empty()) return;
  Traffic& total = totals_[kernel];
  for (const auto& [key, request] : requests_) {
    if (request.begin()->second.shared) {
      ++total.shared_requests;
      total.bank_conflicts += bank_conflicts(request);
    } else {
      ++total.global_requests;
      total.uncoalesced += is_uncoalesced(request) ? 1 : 0;
    }
  }
  requests_.clear();
  visits_.clear();
}

}  // namespace ddf::emulator
