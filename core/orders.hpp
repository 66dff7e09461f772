// The twin of `fill` in drofolio/trading/accounts/orders.py, which has the comments.
#pragma once

#include <span>

namespace drofolio {

constexpr size_t kTicketRows = 15;

struct Rules {
  double min_trade, fixed, per_share, minimum;
};

double fill(std::span<double> ticket, Rules rules, double cash, double keep, double need);

}  // namespace drofolio
