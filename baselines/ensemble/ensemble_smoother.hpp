// Rauch, Tung and Striebel's smoother with an ensemble's covariances. Each member stays one
// trajectory.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/algebra/sparse.hpp"
#include "core/filter.hpp"

namespace ddf {

/// Members [count][d] at one row.
struct EnsembleRow {
  Matrix forecast;  ///< Empty if the time stood still.
  Matrix analysis;
  std::vector<double> inflation;  ///< That each state got in the analysis.
  std::vector<double> rotation;   ///< Likewise, as random_rotation gives it; or empty.
};

/// What the later rows add to members, by their regression on where the model took them.
Matrix regress_back(const Matrix& members, const Matrix& moved, const Matrix& smoothed);

/// The same with tapered covariances, in time linear in the states of a ring.
Matrix regress_back(const Matrix& members, const Matrix& moved, const Matrix& smoothed,
                    const SparseMatrix& taper);

/// An empty taper changes nothing.
Matrix tapered(Matrix covariance, const Matrix& taper);

/// The members with their distances from their mean times the factor.
Matrix spread_by(double factor, const Matrix& members);

/// Means and deviations, with no correction for bias.
Estimate estimate_of(const Particles& particles);

/// Which of an ensemble's covariances count.
struct Locality {
  std::vector<std::vector<int>> groups;  ///< Of states. None counts between two of them.
  SparseMatrix taper;                    ///< Empty for none.
};

std::unique_ptr<Smoother> make_ensemble_smoother(std::function<EnsembleRow()> take_row,
                                                 const Smoothing& wanted, Locality locality,
                                                 std::string method);

}  // namespace ddf
