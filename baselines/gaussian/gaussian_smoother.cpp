// Rauch, Tung and Striebel's smoother in square roots. A state is mean + factor · u, and each step
// of the filter only rotates u and some fresh noise. The way back undoes the rotations. It inverts
// no covariance, so singular noise and wide or diffuse priors cost it no digits.
#include <cmath>

#include "baselines/gaussian/gaussian_filter.hpp"
#include "baselines/row_smoother.hpp"

namespace ddf {
namespace {

struct GaussianRow {
  Matrix mean, factor;
  Index diffuse;
  CovarianceRoot::Link back;  ///< It gives the u of the row before from this row's u.

  std::size_t bytes() const { return 3 * sizeof(double) * (factor.values().size() + 8); }
};

class GaussianSmoother final : public RowSmoother<GaussianRow> {
 public:
  using RowSmoother::RowSmoother;

 private:
  Smoothed smooth(const Shared& row, const GaussianRow* later) override {
    if (later == nullptr) {
      begin(*row);
    } else {
      follow(later->back);
    }
    const Matrix centre = row->mean + row->factor * mean_;
    const Matrix factor = product_with_zeros(row->factor, spread_.factor());
    Smoothed result{{centre.values(), deviations_from(factor, spread_.diffuse_count())}};
    if (wanted().wants_particles)
      result.particles = particles_from(centre, factor, spread_.diffuse_count());
    if (wanted().draws > 0)
      result.draws =
          (repeat_column(row->mean.values(), wanted().draws) + row->factor * draws_).transposed();
    return result;
  }

  /// At the last row, u is as the filter left it, which is a link from no entries at all.
  void begin(const GaussianRow& last) {
    const Index count = last.factor.columns();
    Matrix covariance = Matrix::identity(count);
    for (Index k = 0; k < last.diffuse; ++k) covariance(k, k) = HUGE_VAL;
    mean_ = Matrix(0, 1);
    spread_ = {};
    draws_ = Matrix(0, wanted().draws);
    follow({Matrix(count, 1), Matrix(count, 0), CovarianceRoot::of_prior(covariance)});
  }

  void follow(const CovarianceRoot::Link& link) {
    mean_ = link.gain * mean_ + link.offset;
    spread_.move(product_with_zeros(link.gain, spread_.factor()), link.noise);
    if (wanted().draws == 0) return;
    if (link.noise.diffuse_count() > 0) {
      throw InputError(
          "the observations never pin down some state of infinite prior.variance, so no trajectory "
          "can be drawn; give it a finite variance");
    }
    const Matrix factor = link.noise.factor();
    draws_ = repeat_column(link.offset.values(), wanted().draws) + link.gain * draws_ +
             factor * standard_normals(next_stream(), factor.columns(), wanted().draws);
  }

  // The distribution of the current row's u given all rows, and draws from it in columns.
  Matrix mean_;
  CovarianceRoot spread_;
  Matrix draws_;
};

}  // namespace

std::unique_ptr<Smoother> GaussianFilter::make_smoother(const Smoothing& wanted) {
  smoothed_ = true;
  const auto take_row = [this] {
    return GaussianRow{state_.mean(), state_.factor(), state_.diffuse_count(), state_.link()};
  };
  return std::make_unique<GaussianSmoother>(take_row, wanted, seed());
}

}  // namespace ddf
