// Twins of two short Python functions, on whose small arrays NumPy spends most of its time in
// calls.
#pragma once

#include <array>

#include "problem.hpp"

namespace drofolio {

// In the order of KERNELS in weighting.py.
enum class Kernel { kGaussian, kBox, kEpanechnikov };

// `squared_distances` of weighting.py.
Vector squared_distances(Matrix x, Numbers now, bool standardize);

// `weights_at` of weighting.py. Returns whether any sample is in reach.
bool kernel_weights(Numbers distances, Kernel kernel, double bandwidth, std::span<double> w);

// One row of `tally` of book.py.
struct Tally {
  std::array<double, 6> figures;
  bool missing, ruined;
};
Tally tally(Numbers z, Numbers before, Numbers y, const std::vector<HingeSum>& costs, double rate,
            std::span<double> drifted, double carry, double trading);

}  // namespace drofolio
