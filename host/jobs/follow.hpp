// Taking a filter through sequences.
#pragma once

#include <functional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "core/filter.hpp"
#include "core/packet.hpp"
#include "core/sequence.hpp"
#include "models/problem.hpp"

namespace ddf {

/// The back ends square observations and points in float, which this leaves room for.
constexpr double kLargestValue = 1e15;

/// Keeps the first few warnings and counts the rest.
class Warnings {
 public:
  void add(std::string text);
  /// For one that is about no sequence in particular.
  void add_once(std::string text) { general_.insert(std::move(text)); }
  void merge(const Warnings& later);
  std::vector<std::string> lines() const;

  void write(PacketWriter& packet) const { packet.write(general_, first_, more_); }
  /// Merges what a later rank wrote.
  void read(PacketReader& packet);

 private:
  std::set<std::string> general_;
  std::vector<std::string> first_;
  Index more_ = 0;
};

/// A filter just after an observation.
struct Analysis {
  SequenceRange members;  ///< Counted from the first of the sequences being followed.
  std::size_t time;       ///< An index into their times.
  const std::vector<Estimate>& estimates;
};

struct Followed {
  Warnings warnings;
  double seconds = 0;  ///< Spent on filtering, without the visits.
};

/// Gives the filter the batch's observations at one of their times. Errors name the sequence.
std::vector<Estimate> assimilate_batch(Filter& filter, std::span<const Sequence> batch,
                                       std::size_t time, std::size_t observed);

/// Batches neighbours that have the same times. `first` numbers the first sequence. Errors and
/// warnings name the sequence and the time.
Followed follow(Filter& filter, const Problem& problem, std::span<const Sequence> sequences,
                Index first, const std::function<void(const Analysis&)>& visit);

}  // namespace ddf
