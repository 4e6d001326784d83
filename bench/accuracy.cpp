#include "bench/accuracy.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/base/statistics.hpp"

namespace ddf::bench {

Answers answers_of(const std::vector<std::vector<Estimate>>& estimates) {
  Answers all;
  for (const std::vector<Estimate>& sequence : estimates) {
    for (const Estimate& row : sequence) {
      all.mean.insert(all.mean.end(), row.mean.begin(), row.mean.end());
      all.sd.insert(all.sd.end(), row.sd.begin(), row.sd.end());
      all.evidence.push_back(row.log_evidence.value());
    }
  }
  return all;
}

Answers answers_of(const Exchange& exchange) {
  return {exchange.receive("mean"), exchange.receive("sd"), exchange.receive("evidence")};
}

std::vector<double> errors_by_part(std::span<const double> found, std::span<const double> right,
                                   std::size_t parts) {
  if (found.size() != right.size() || found.size() % parts != 0)
    throw Error(fmt::format("{} answers were given where {} are due", found.size(), right.size()));
  const std::size_t length = found.size() / parts;
  std::vector<double> errors(parts);
  for (std::size_t i = 0; i < found.size(); ++i)
    errors[i / length] += std::pow(found[i] - right[i], 2);
  for (double& error : errors) error = std::sqrt(error / static_cast<double>(length));
  return errors;
}

void require_accuracy(const std::string& what, const Errors& errors, double most) {
  std::vector<double> excess(errors.ours.size());
  std::ranges::transform(errors.ours, errors.theirs, excess.begin(), std::minus());
  const double ours = mean_of(errors.ours);
  const double theirs = mean_of(errors.theirs);
  const double doubt = standard_error(excess);
  fmt::print("  {}: ours {:.4g}, the peer's {:.4g}, their difference ± {:.2g}; at most {:.3g}\n",
             what, ours, theirs, doubt, most);
  if (!(ours <= most)) throw Error(what + ": ours is too large");
  if (!(theirs <= most)) throw Error(what + ": the peer's is too large");
  if (!(ours - theirs <= 3 * doubt)) throw Error(what + ": ours is larger than the peer's");
}

void require_published(const std::string& what, double ours, double theirs, double published,
                       double deviation) {
  fmt::print("  {}: ours {:.6g}, the peer's {:.6g}; published {:.6g}, sampling error {:.2g}\n",
             what, ours, theirs, published, deviation);
  const double our_error = std::abs(ours - published) / deviation;
  const double their_error = std::abs(theirs - published) / deviation;
  if (!(our_error <= 4)) throw Error(what + ": ours is far from the published value");
  if (!(their_error <= 4)) throw Error(what + ": the peer's is far from the published value");
  if (!(our_error - their_error <= 3)) throw Error(what + ": ours is further than the peer's");
}

}  // namespace ddf::bench
