#include "bench/contest.hpp"

#include <utility>

namespace ddf::bench {

Contest::Contest(Session& session, std::string name, Cores cores)
    : session_(session), name_(std::move(name)) {
  if (cores == Cores::kOne) pinned_.emplace();
  // A peer takes every core that it may use, so --threads does not count here.
  device_ = open_device({.choice = DeviceChoice::kCpu, .threads = allowed_cores()}, {});
}

void Contest::start_peer(const std::vector<std::string>& command) {
  peer_.emplace(session_.options().filters_python, command, exchange_);
}

std::vector<Timing> Contest::time(const Job& job, const std::string& peer) {
  return session_.compare_job(name_, device_, job, {peer, peer_.value().trial()});
}

void hold_contest(Session& session, const std::string& name, Cores cores,
                  const std::function<void(Contest&)>& contest) {
  if (!session.wants(name)) return;
  Contest own(session, name, cores);
  contest(own);
}

std::vector<double> joined(const std::vector<Sequence>& sequences,
                           std::vector<double> Sequence::* field) {
  std::vector<double> all;
  for (const Sequence& sequence : sequences)
    all.insert(all.end(), (sequence.*field).begin(), (sequence.*field).end());
  return all;
}

}  // namespace ddf::bench
