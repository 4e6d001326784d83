// A base for filters that wrap another.
#pragma once

#include <span>
#include <vector>

#include "core/filter.hpp"

namespace ddf {

/// Leaves all questions about the density to the wrapped filter, and passes on its warnings.
class ForwardingFilter : public Filter {
 public:
  Gaussian moments(Index member) final { return with_warnings(answering().moments(member)); }
  std::vector<Particles> particles() final { return with_warnings(answering().particles()); }
  std::vector<double> log_density(std::span<const double> points) final {
    return with_warnings(answering().log_density(points));
  }
  std::vector<double> sample(Index count) final { return with_warnings(answering().sample(count)); }
  std::vector<double> sample_marginals(Index count) final {
    return with_warnings(answering().sample_marginals(count));
  }

 protected:
  virtual Filter& answering() = 0;

 private:
  template <class Answer>
  Answer with_warnings(Answer answer) {
    adopt_warnings(answering());
    return answer;
  }
};

}  // namespace ddf
