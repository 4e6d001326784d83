// Every formula of ElementwiseOperation.
#pragma once

#include "backend/elementwise/analysis_loss.hpp"
#include "backend/elementwise/chain.hpp"
#include "backend/elementwise/guide_analysis.hpp"
#include "backend/elementwise/kalman_gain.hpp"
#include "backend/elementwise/mixture_density.hpp"
#include "backend/elementwise/mixture_loss.hpp"
#include "backend/elementwise/transforms.hpp"
