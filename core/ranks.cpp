#include "core/ranks.hpp"

#include <algorithm>

#include "core/base/error.hpp"

namespace ddf {

Share Ranks::share(Index items) const {
  const auto [rank, ranks] = in_job();
  const Index least = items / ranks;
  const Index extra = items % ranks;
  return {rank * least + std::min<Index>(rank, extra), least + (rank < extra ? 1 : 0)};
}

std::string Ranks::from_leader(const std::function<std::string()>& work) const {
  if (count() == 1) return work();
  constexpr char kResult = 'r';
  constexpr char kBadInput = 'i';
  constexpr char kFailure = 'f';
  std::string answer;
  try {
    if (leads()) answer = kResult + work();
  } catch (const InputError& error) {
    answer = kBadInput + std::string(error.what());
  } catch (const Error& error) {
    answer = kFailure + std::string(error.what());
  }
  broadcast(answer);
  if (answer.front() == kBadInput) throw InputError(answer.substr(1));
  if (answer.front() == kFailure) throw Error(answer.substr(1));
  return answer.substr(1);
}

const Ranks& alone() {
  static const Ranks single;
  return single;
}

}  // namespace ddf
