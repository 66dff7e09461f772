// The twin of `fill` in drofolio/trading/accounts/orders.py, which has the comments.
#pragma once

#include <span>
#include <tuple>

#include "vectors.hpp"

namespace drofolio {

constexpr size_t kTicketRows = 20;

double fill(std::span<double> ticket, double cash, double keep, double need);

// `appraise` of orders.py.
std::tuple<double, double, double, double> appraise(Matrix ticket, double cash, Numbers target,
                                                    std::span<double> weights);

}  // namespace drofolio
