// The backward step of Rauch, Tung and Striebel's smoother, with an ensemble's covariances. All
// matrices of members are [count][d].
#pragma once

#include "baselines/ensemble/point_sets.hpp"
#include "core/algebra/sparse.hpp"

namespace ddf {

/// What the later rows add to the members. The model took them to `moved`, which the later rows
/// have changed to `smoothed`; the members' regression on `moved` carries that change back.
Matrix regress_back(const Matrix& members, const Matrix& moved, const Matrix& smoothed);

/// The regression with tapered covariances, in time linear in the states of a ring.
Matrix regress_back(const Matrix& members, const Matrix& moved, const Matrix& smoothed,
                    const SparseMatrix& taper);

}  // namespace ddf
