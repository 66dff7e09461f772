// Twins of two short Python functions, on whose small arrays NumPy spends most of its time in
// calls.
#pragma once

#include <tuple>

#include "vectors.hpp"

namespace drofolio {

// In the order of KERNELS in weighting.py.
enum class Kernel { kGaussian, kBox, kEpanechnikov };

// `kernel_weights` of weighting.py. Returns whether any sample is in reach.
bool kernel_weights(Matrix x, Numbers now, Kernel kernel, double bandwidth, bool standardize,
                    std::span<double> w);

// `tally` of book.py.
struct Financing {
  double rate, borrow_fee, short_fee;
};
using Tally = std::tuple<std::tuple<double, double, double, double, double, double>, bool, bool>;
Tally tally(Numbers z, Numbers before, Numbers y, Numbers costs, Financing financing,
            std::span<double> drifted);

}  // namespace drofolio
