#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/filter.hpp"

namespace ddf {

/// A filter that wraps another, and leaves all questions about the density to that.
class ForwardingFilter : public Filter {
 public:
  Gaussian moments(Index member) final { return heard(answering().moments(member)); }
  std::vector<Particles> particles() final { return heard(answering().particles()); }
  std::vector<double> log_density(std::span<const double> points) final {
    return heard(answering().log_density(points));
  }
  std::vector<double> sample(Index count) final { return heard(answering().sample(count)); }
  std::vector<double> sample_marginals(Index count) final {
    return heard(answering().sample_marginals(count));
  }

 protected:
  virtual Filter& answering() = 0;

 private:
  template <class Answer>
  Answer heard(Answer answer) {
    adopt_warnings(answering());
    return answer;
  }
};

}  // namespace ddf
