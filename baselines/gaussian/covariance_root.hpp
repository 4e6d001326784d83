// A covariance as a sum of squares. Rotations keep that form through Kalman's two steps, so no
// variance is ever found as the difference of two larger ones.
#pragma once

#include <span>
#include <vector>

#include "core/algebra/matrix.hpp"

namespace ddf {

/// matrix · columns, with an exact zero wherever the terms cancel to within their rounding. A
/// direction that a sensor cannot see then stays unseen, however large its variance is.
Matrix product_with_zeros(const Matrix& matrix, const Matrix& columns);

/// Returns the standard deviations of factor · u, if the first `diffuse` entries of u are diffuse.
std::vector<double> deviations_from(const Matrix& factor, Index diffuse);

/// The error of a state as factor · u. The entries of u are independent, and each is either
/// standard normal or diffuse, which is the limit of a normal whose variance grows without bound.
///
/// A step is given by its slopes in u. For a linear function of the state those are its matrix
/// times the factor.
class CovarianceRoot {
 public:
  CovarianceRoot() = default;
  /// The covariance may be singular, or slightly indefinite by rounding.
  explicit CovarianceRoot(const Matrix& covariance);
  /// An infinite variance makes its state diffuse.
  static CovarianceRoot of_prior(Matrix covariance);

  /// A column for each entry of u, the diffuse ones first.
  Matrix factor() const;
  Index diffuse_count() const;
  /// The largest ratio of a state's variance to the part that earlier states leave unexplained.
  double collinearity() const;

  /// The state becomes slopes · u plus independent noise.
  void move(const Matrix& slopes, CovarianceRoot noise);

  struct Update {
    /// With a diffuse start it is Durbin and Koopman's: the limit once the logarithm of the growing
    /// deviation is added for each diffuse entry that has been observed.
    double log_likelihood = 0;
    /// For each observation that has no variance given the earlier ones, how far it is from its
    /// certain value. Such an observation changes nothing. The others get zero.
    std::vector<double> contradictions;
  };
  /// Conditions on innovations that are slopes · u plus noise, and moves the mean.
  Update condition(const Matrix& slopes, const Matrix& noise, std::span<const double> innovations,
                   std::span<double> mean);

  struct Link;
  /// Returns how the u at the previous call depends on the present u, which a smoother needs.
  Link link();

 private:
  /// What one entry of u adds to the state. Then comes what it adds to the u of the last link, and
  /// during an update what it adds to the observations.
  using Column = std::vector<double>;

  Index width() const { return states_ + std::ssize(offset_); }
  /// Calls visit(column, k) on the columns of the factor.
  template <class Self, class Visit>
  static void for_each_column(Self& self, const Visit& visit);
  bool moves_state(const Column& column) const;
  Column take_diffuse_pivot(Index entry);
  void compress();

  Index states_ = 0;
  /// In each list, every column begins with more zeros than the one before it.
  std::vector<Column> diffuse_, finite_;
  std::vector<double> offset_;  ///< The mean of the u of the last link.
};

/// An earlier u is offset + gain · u + noise.
struct CovarianceRoot::Link {
  Matrix offset, gain;
  CovarianceRoot noise;
};

}  // namespace ddf
