// The bootstrap's sums, which a matrix product would spend mostly on zeros.
#pragma once

#include <cstdint>

#include "vectors.hpp"

namespace drofolio {

// `resampled_means` of resampling.py. `picks` lists the places of one draw after another.
void resampled_means(Matrix rows, std::span<const std::uint32_t> picks, size_t draws,
                     std::span<double> out);

// `resampled_cvars` of resampling.py. `uses` has a row of `out.size()` counts for each date.
void resampled_cvars(Numbers returns, std::span<const std::uint32_t> dates,
                     const std::uint8_t* uses, double tail, std::span<double> out);

}  // namespace drofolio
