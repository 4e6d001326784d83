#include "baselines/ensemble/ensemble_smoother.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <any>
#include <cmath>
#include <map>
#include <numeric>
#include <optional>
#include <utility>

namespace ddf {
namespace {

/// With fewer members for each state, the regression takes chance for information.
constexpr Index kMembersPerState = 5;

Matrix anomalies_of(Matrix members) {
  const std::vector<double> mean = estimate_of({members}).mean;
  for (Index s = 0; s < members.rows(); ++s) {
    for (Index i = 0; i < members.columns(); ++i) members(s, i) -= mean[i];
  }
  return members;
}

/// Gives each member back to the forecast that it came from.
Matrix unrotated(Matrix members, std::span<const double> rotation) {
  const auto count = static_cast<std::size_t>(members.rows());
  for (; !rotation.empty(); rotation = rotation.first(rotation.size() - count - 2)) {
    const auto reflection = rotation.last(count + 2);
    const Matrix normal = Matrix::column(reflection.first(count));
    members = members + reflection[count] * normal * (normal.transposed() * members);
  }
  return members;
}

/// The taper times the entries of a bᵀ.
SparseMatrix tapered_products(const Matrix& a, const Matrix& b, SparseMatrix taper) {
  const Index count = a.columns();
  for (auto& [row, column, value] : taper) {
    const auto own = a.values().begin() + row * count;
    value *= std::transform_reduce(own, own + count, b.values().begin() + column * count, 0.0);
  }
  return taper;
}

/// The taper without its entries between two groups.
SparseMatrix within(const std::vector<std::vector<int>>& groups, SparseMatrix taper) {
  std::map<Index, const void*> group_of;
  for (const std::vector<int>& group : groups) {
    for (const int i : group) group_of[i] = &group;
  }
  std::erase_if(taper,
                [&](const auto& entry) { return group_of[entry.row] != group_of[entry.column]; });
  return taper;
}

/// Each state's column over a power of its inflation.
Matrix deflated(Matrix members, std::span<const double> inflation, int power) {
  for (Index i = 0; i < members.columns(); ++i) {
    const double factor = std::pow(inflation[i], -power);
    for (Index s = 0; s < members.rows(); ++s) members(s, i) *= factor;
  }
  return members;
}

class EnsembleSmoother final : public Smoother {
 public:
  EnsembleSmoother(std::function<EnsembleRow()> take_row, const Smoothing& wanted,
                   Locality locality, std::string method)
      : take_row_(std::move(take_row)),
        wanted_(wanted),
        groups_(std::move(locality.groups)),
        taper_(within(groups_, std::move(locality.taper))),
        method_(std::move(method)) {}

  Record record() override {
    EnsembleRow row = take_row_();
    const std::size_t bytes =
        sizeof(double) * (2 * row.analysis.values().size() + row.rotation.size());
    return {std::move(row), bytes};
  }

  void turn(SequenceRange /*sequences*/) override {
    later_.reset();
    frame_ = {};
  }

  std::vector<Smoothed> step_back(const Snapshot& record) override {
    const auto& row = std::any_cast<const EnsembleRow&>(record);
    Matrix members = smoothed(row);
    const auto count = static_cast<double>(members.rows());
    Smoothed result{.particles = {spread_by(std::sqrt(count / (count - 1)), members)},
                    .draws = draws_of(members)};
    result.estimate = estimate_of(result.particles);
    const Index coupled = std::ssize(*std::ranges::max_element(groups_, {}, std::ranges::size));
    if (later_ && taper_.empty() && members.rows() < kMembersPerState * coupled) {
      result.warnings.push_back(
          {.text = fmt::format("{0} members are too few to smooth {1} states; raise {3}.members to "
                               "{2}, or set {3}.localization",
                               members.rows(), coupled, kMembersPerState * coupled, method_),
           .general = true});
    }
    if (wanted_.draws > 0 && !row.rotation.empty()) {
      if (frame_.rows() == 0)
        frame_ = Matrix::identity(members.rows()).block(0, 0, members.rows(), wanted_.draws);
      frame_ = unrotated(frame_, row.rotation);
    }
    later_ = {row.forecast, unrotated(std::move(members), row.rotation), row.inflation};
    return {result};
  }

 private:
  /// The members that the last row's first few came from, through all the rotations in between.
  Matrix draws_of(const Matrix& members) const {
    return frame_.rows() == 0 ? members.block(0, 0, wanted_.draws, members.columns())
                              : frame_.transposed() * members;
  }

  // Inflation stands for noise that the members do not carry, so it weakens their correlations.
  Matrix smoothed(const EnsembleRow& row) const {
    if (!later_) return row.analysis;
    const Matrix anomalies = anomalies_of(later_->analysis);
    Matrix later = later_->analysis + (deflated(anomalies, later_->inflation, 1) - anomalies);
    if (later_->forecast.rows() == 0) return later;
    const Matrix change = taper_.empty()
                              ? regress_groups(row.analysis, later_->forecast, later)
                              : regress_back(row.analysis, later_->forecast, later, taper_);
    return row.analysis + deflated(change, row.inflation, 2);
  }

  Matrix regress_groups(const Matrix& members, const Matrix& moved, const Matrix& later) const {
    Matrix change(members.rows(), members.columns());
    for (const std::vector<int>& group : groups_) {
      const Matrix own = regress_back(members.pick_columns(group), moved.pick_columns(group),
                                      later.pick_columns(group));
      for (Index s = 0; s < own.rows(); ++s) {
        for (Index k = 0; k < own.columns(); ++k) change(s, group[k]) = own(s, k);
      }
    }
    return change;
  }

  std::function<EnsembleRow()> take_row_;
  Smoothing wanted_;
  std::vector<std::vector<int>> groups_;
  SparseMatrix taper_;  ///< Empty for none.
  std::string method_;
  Matrix frame_;                      ///< [members][draws], or empty before any rotation.
  std::optional<EnsembleRow> later_;  ///< With the smoothed members as its analysis.
};

}  // namespace

Estimate estimate_of(const Particles& particles) {
  const Matrix& points = particles.points;
  Estimate result{std::vector<double>(points.columns()), std::vector<double>(points.columns())};
  double total = 0;
  for (Index s = 0; s < points.rows(); ++s) total += particles.weight(s);
  // About the first point, so that a state that all points share comes out exactly.
  for (Index s = 0; s < points.rows(); ++s) {
    for (Index i = 0; i < points.columns(); ++i)
      result.mean[i] += particles.weight(s) * (points(s, i) - points(0, i));
  }
  for (Index i = 0; i < points.columns(); ++i)
    result.mean[i] = points(0, i) + result.mean[i] / total;
  for (Index s = 0; s < points.rows(); ++s) {
    for (Index i = 0; i < points.columns(); ++i)
      result.sd[i] += particles.weight(s) * std::pow(points(s, i) - result.mean[i], 2);
  }
  for (double& sd : result.sd) sd = std::sqrt(sd / total);
  return result;
}

Matrix tapered(Matrix covariance, const Matrix& taper) {
  for (std::size_t at = 0; at < taper.values().size(); ++at)
    covariance.values()[at] *= taper.values()[at];
  return covariance;
}

Matrix spread_by(double factor, const Matrix& members) {
  return factor == 1 ? members : members + (factor - 1) * anomalies_of(members);
}

Matrix regress_back(const Matrix& members, const Matrix& moved, const Matrix& smoothed) {
  const Matrix ahead = anomalies_of(moved);
  const Matrix across = ahead.transposed();
  const Cholesky spread =
      regular_cholesky(across * ahead, std::vector<double>(moved.columns())).cholesky;
  return (smoothed - moved) * spread.solve(across * anomalies_of(members));
}

Matrix regress_back(const Matrix& members, const Matrix& moved, const Matrix& smoothed,
                    const SparseMatrix& taper) {
  const Matrix ahead = anomalies_of(moved).transposed();
  const Matrix weights =
      solve_regularised(tapered_products(ahead, ahead, taper), (smoothed - moved).transposed());
  Matrix change(members.columns(), members.rows());
  for (const auto& [later, state, product] :
       tapered_products(ahead, anomalies_of(members).transposed(), taper)) {
    for (Index s = 0; s < members.rows(); ++s) change(state, s) += product * weights(later, s);
  }
  return change.transposed();
}

std::unique_ptr<Smoother> make_ensemble_smoother(std::function<EnsembleRow()> take_row,
                                                 const Smoothing& wanted, Locality locality,
                                                 std::string method) {
  return std::make_unique<EnsembleSmoother>(std::move(take_row), wanted, std::move(locality),
                                            std::move(method));
}

}  // namespace ddf
