// The twin of `fill` in drofolio/trading/accounts/orders.py, which has the comments.
#pragma once

#include <span>

namespace drofolio {

constexpr size_t kTicketRows = 20;

double fill(std::span<double> ticket, double cash, double keep, double need);

}  // namespace drofolio
