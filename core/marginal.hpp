// The distribution of one number, as a weighted sum of normal distributions.
#pragma once

#include <span>
#include <vector>

namespace ddf {

class Marginal {
 public:
  /// A component with a deviation of zero is a point mass.
  struct Component {
    double weight, mean, sd;
  };

  /// The weights may have any positive sum.
  explicit Marginal(std::vector<Component> components);

  double mean() const { return mean_; }
  double sd() const { return sd_; }
  /// The distribution function: the probability of a value up to x.
  double probability(double x) const;
  /// The quantiles at levels that lie strictly between 0 and 1.
  std::vector<double> quantiles(std::span<const double> levels) const;

 private:
  double density(double x) const;
  double solve(double level) const;
  std::vector<double> order_statistics(std::span<const double> levels) const;

  std::vector<Component> components_;
  double mean_ = 0, sd_ = 0;
};

}  // namespace ddf
