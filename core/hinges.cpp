#include "hinges.hpp"

#include <utility>

namespace drofolio {
namespace {

// Far above rounding, and far below the check's tolerance.
constexpr double kHair = 1e-11;

// A number from 1 to 2 that depends on the key alone, and on no two keys alike.
double scattered(std::uint64_t key) {
  key = (key + 1) * 0x9E3779B97F4A7C15u;
  key = (key ^ (key >> 31)) * 0xBF58476D1CE4E5B9u;
  return 1 + static_cast<double>(static_cast<std::uint32_t>(key >> 32)) * 0x1p-32;
}

}  // namespace

void Hinges::state(const Model& model, const Period& period) {
  model_ = &model;
  period_ = period;
  scale_ = period.scale();
  columns_.resize(v());
  for (Vector& copy : columns_) copy.clear();
  ties_.assign(v(), 0);
  tied_sum_.assign(period.y.rows, 0);
  linear_.assign(variables(), (1 + model.gamma) * period.rate * scale_);
  linear_[v()] = 1;
  linear_[lambda()] = period.radius * model.steepest() * scale_;
  double fees = (1 + model.gamma) * (std::abs(period.rate) + model.borrow_fee + model.short_fee);
  if (!model.costs.empty()) fees += *std::ranges::max_element(model.costs);
  penalty_ = 1e4 * (1 + model.gamma) + 100 * (linear_[lambda()] + fees * scale_);

  clear();
  for (size_t i = 0; i < period.y.rows; ++i)
    add_hinge(Role::kTail, i, 0, 0, period.w[i] / model.eta);
  for (size_t j = 0; j < v(); ++j) add_asset(j);
  for (size_t g = 0; g < model.members.size(); ++g) {
    add_limits(Role::kGroupFloor, Role::kGroupCap, g, model.floors[g], model.caps[g]);
  }
  if (model.borrow_fee > 0 && model.caps[0] > 1) {
    add_hinge(Role::kLoan, 0, 1, 0, (1 + model.gamma) * model.borrow_fee * scale_);
  }
}

void Hinges::add_asset(size_t j) {
  const Model& model = *model_;
  add_limits(Role::kFloor, Role::kCap, j, model.lower[j], model.upper[j]);
  if (model.short_fee > 0 && model.lower[j] < 0) {
    add_hinge(Role::kShort, j, 0, -(1 + model.gamma) * model.short_fee * scale_, 0);
  }
  if (!model.costs.empty()) {
    const double cost = model.costs[j] * scale_, start = period_.start[j];
    if (start > model.lower[j] && start < model.upper[j]) {
      add_hinge(Role::kTrade, j, start, -cost, cost);
    } else {
      linear_[j] += start <= model.lower[j] ? cost : -cost;
    }
  }
  if (period_.radius > 0) {
    add_hinge(Role::kLongTie, j, 0, 0, penalty_);
    if (model.lower[j] < 0) add_hinge(Role::kShortTie, j, 0, 0, penalty_);
  }
}

void Hinges::add_limits(Role floor_role, Role cap_role, size_t index, double floor, double cap) {
  if (std::isfinite(floor))
    add_hinge(floor_role, index, floor, -penalty_, floor == cap ? penalty_ : 0);
  if (std::isfinite(cap) && floor != cap) add_hinge(cap_role, index, cap, 0, penalty_);
}

void Hinges::add_hinge(Role role, size_t index, double point, double below, double above) {
  Hinge& hinge = emplace_back(Hinge{role, index, point, below, above});
  if (role == Role::kFloor && point == 0) return;  // So that z stays sparse.
  // A limit moves outwards, so that limits that can just be met still can.
  const double direction = (above != 0 ? 1 : 0) - (below == -penalty_ ? 1 : 0);
  hinge.nudge = direction * kHair * scattered(16 * owner(hinge) + static_cast<size_t>(role));
}

size_t Hinges::owner(const Hinge& hinge) const {
  if (hinge.role == Role::kTail) return period_.first + hinge.index;
  return hinge.on_group() ? hinge.index : model_->columns[hinge.index];
}

void Hinges::gradient(Numbers slopes, Vector& out) const {
  out = linear_;
  for (size_t i = 0; i < period_.y.rows; ++i) {
    add(-scale_ * (model_->gamma * period_.w[i] + slopes[i]), period_.y.row(i), out);
    out[v()] -= slopes[i];
  }
  for (size_t h = period_.y.rows; h < size(); ++h) {
    if (slopes[h] != 0) add_form(slopes[h], (*this)[h], out);
  }
}

double Hinges::coefficient(const Hinge& hinge, size_t j) const {
  if (hinge.role == Role::kTail) return -scale_ * period_.y(hinge.index, j);
  if (hinge.on_group()) return model_->members[hinge.index][j];
  return hinge.index == j ? hinge.sign : 0;
}

void Hinges::add_form(double factor, const Hinge& hinge, Vector& to) const {
  if (hinge.role == Role::kTail) {
    add(-scale_ * factor, period_.y.row(hinge.index), to);
    to[v()] -= factor;
  } else if (hinge.on_group()) {
    add(factor, model_->members[hinge.index], to);
  } else {
    to[hinge.index] += factor * hinge.sign;
    to[lambda()] -= factor * hinge.tied;
  }
}

double Hinges::form_at(const Hinge& hinge, const Vector& x) const {
  if (hinge.role == Role::kTail) return -scale_ * dot(period_.y.row(hinge.index), x) - x[v()];
  if (hinge.on_group()) return dot(model_->members[hinge.index], x);
  return hinge.sign * x[hinge.index] - hinge.tied * x[lambda()];
}

void Hinges::forms_at(const Vector& x, const Vector& ties, Vector& out) {
  const double size_of_z = x[lambda()];
  out.resize(size());
  std::fill_n(out.begin(), period_.y.rows, -x[v()]);
  for (size_t j = 0; j < v(); ++j) {
    if (ties[j] != ties_[j]) add(ties[j] - std::exchange(ties_[j], ties[j]), column(j), tied_sum_);
    if (const double own = x[j] - ties[j] * size_of_z; own != 0) add(-scale_ * own, column(j), out);
  }
  add(-scale_ * size_of_z, tied_sum_, out);
  for (size_t h = period_.y.rows; h < size(); ++h) {
    const Hinge& hinge = (*this)[h];
    out[h] =
        hinge.on_group() ? form_at(hinge, x) : hinge.sign * x[hinge.index] - hinge.tied * size_of_z;
  }
}

Numbers Hinges::column(size_t j) {
  Vector& copy = columns_[j];
  if (copy.empty()) {
    copy.resize(period_.y.rows);
    for (size_t i = 0; i < copy.size(); ++i) copy[i] = period_.y(i, j);
  }
  return copy;
}

}  // namespace drofolio
