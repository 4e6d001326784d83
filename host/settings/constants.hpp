// The numbers of a problem file, each of which may be written as a formula of parameters.
#pragma once

#include <set>
#include <string>
#include <vector>
#include "core/gaussian.hpp"
#include "core/reader.hpp"
#include "models/model_text.hpp"

namespace ddf {

class Constants {
 public:
  /// The arguments must outlive it.
  Constants(Reader& reader, const ModelText& model) : reader_(reader), model_(model) {}

  /// A list of `count` numbers, or one number that stands for them all. The key must be present.
  std::vector<double> numbers(const std::string& key, int count, Bounds bounds = {});
  /// A list of `count` numbers, or one formula that is evaluated for i = 1 … count.
  std::vector<double> by_site(const std::string& key, int count, Bounds bounds);
  /// Where the key is absent, the field keeps its value.
  void read(const std::string& key, double& field, Bounds bounds);

  /// Reads the key `variance` or `covariance` after the prefix. The matrix may be singular, and
  /// with `may_be_diffuse` it may have infinite variances.
  CovarianceMatrix covariance(const std::string& prefix, int size, bool may_be_diffuse);
  /// Reads a section such as `prior`. The result is empty if the section is absent.
  Mixture mixture(const std::string& section, int size);

  /// The names of the parameters that these formulas have used.
  const std::set<std::string>& used() const { return used_; }

 private:
  double number(const std::string& key, const Value& value, Bounds bounds, int site = 0);
  std::vector<double> list(const std::string& key, const Value& value, int count, Bounds bounds);
  Gaussian gaussian(const std::string& prefix, int size);
  Gaussian component(const std::string& key, const Value& value, int size);

  Reader& reader_;
  const ModelText& model_;
  std::set<std::string> used_;
};

}  // namespace ddf
