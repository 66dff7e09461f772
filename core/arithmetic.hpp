// Twins of two short Python functions, on whose small arrays NumPy spends most of its time in
// calls.
#pragma once

#include <tuple>

#include "problem.hpp"

namespace drofolio {

// In the order of KERNELS in weighting.py.
enum class Kernel { kGaussian, kBox, kEpanechnikov };

// `kernel_weights` of weighting.py. Returns whether any sample is in reach.
bool kernel_weights(Matrix x, Numbers now, Kernel kernel, double bandwidth, bool standardize,
                    std::span<double> w);

// `tally` of book.py.
using Tally = std::tuple<std::tuple<double, double, double, double, double, double>, bool, bool>;
Tally tally(Numbers z, Numbers before, Numbers y, const std::vector<HingeSum>& costs, double rate,
            std::span<double> drifted, double carry, double trading);

}  // namespace drofolio
