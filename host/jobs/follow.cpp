#include "host/jobs/follow.hpp"

#include <fmt/core.h>

#include <cmath>

#include "core/stopwatch.hpp"

namespace ddf {
namespace {

constexpr std::size_t kWarningsShown = 3;

Index batch_size(std::span<const Sequence> sequences, Index capacity) {
  Index count = 1;
  while (count < std::min(capacity, std::ssize(sequences)) &&
         sequences[count].times == sequences.front().times)
    ++count;
  return count;
}

}  // namespace

std::vector<Estimate> assimilate_batch(Filter& filter, std::span<const Sequence> batch,
                                       std::size_t time, std::size_t observed) {
  std::vector<double> observations;
  for (const Sequence& sequence : batch) {
    for (const double value : std::span(sequence.observations).subspan(time * observed, observed)) {
      if (std::abs(value) > kLargestValue) {
        throw InputError(
            fmt::format("sequence {}: the observation {} at time {} is beyond the limit of {:g}; a "
                        "missing value is an empty cell or NaN",
                        sequence.label, value, sequence.times[time], kLargestValue));
      }
      observations.push_back(value);
    }
  }
  const auto placed = [](const std::string& label, const Error& error) {
    return fmt::format("sequence {}: {}", label, error.what());
  };
  try {
    return filter.assimilate(batch.front().times[time], observations);
  } catch (const MemberError& error) {
    throw InputError(placed(batch[error.member()].label, error));
  } catch (const InputError& error) {
    throw InputError(placed(batch.front().label, error));
  } catch (const BlowUp& error) {
    const std::string last = batch.size() == 1 ? "" : " or one up to " + batch.back().label;
    throw BlowUp(placed(batch.front().label + last, error));
  }
}

void Warnings::add(std::string text) {
  if (first_.size() < kWarningsShown) {
    first_.push_back(std::move(text));
  } else {
    ++more_;
  }
}

void Warnings::merge(const Warnings& later) {
  general_.insert(later.general_.begin(), later.general_.end());
  for (const std::string& text : later.first_) add(text);
  more_ += later.more_;
}

void Warnings::read(PacketReader& packet) {
  Warnings later;
  packet.read(later.general_, later.first_, later.more_);
  merge(later);
}

std::vector<std::string> Warnings::lines() const {
  std::vector<std::string> all(general_.begin(), general_.end());
  all.insert(all.end(), first_.begin(), first_.end());
  if (more_ > 0) all.push_back(fmt::format("and {} more warning{}", more_, more_ == 1 ? "" : "s"));
  return all;
}

Followed follow(Filter& filter, const Problem& problem, std::span<const Sequence> sequences,
                Index first, const std::function<void(const Analysis&)>& visit) {
  Followed result;
  for (Index done = 0; done < std::ssize(sequences);) {
    const auto batch =
        sequences.subspan(done, batch_size(sequences.subspan(done), filter.capacity()));
    const std::vector<double>& times = batch.front().times;
    Stopwatch stopwatch;
    filter.restart({first + done, std::ssize(batch)});
    for (std::size_t time = 0; time < times.size(); ++time) {
      const std::vector<Estimate> estimates =
          assimilate_batch(filter, batch, time, problem.observed());
      result.seconds += stopwatch.seconds();
      visit({{done, std::ssize(batch)}, time, estimates});
      for (const auto& [member, text, general] : filter.take_warnings()) {
        if (general) {
          result.warnings.add_once(text);
          continue;
        }
        result.warnings.add(fmt::format("sequence {}, {} = {}: {}", batch[member].label,
                                        problem.time.column, times[time], text));
      }
      stopwatch = {};
    }
    done += std::ssize(batch);
  }
  return result;
}

}  // namespace ddf
