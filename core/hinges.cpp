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

void Hinges::state(const Lagrangian& weights, const Period& period) {
  const Model& model = *(model_ = &weights.model);
  period_ = period;
  scale_ = period.scale();
  on_mean_ = weights.mean();
  columns_.resize(v());
  for (Vector& copy : columns_) copy.clear();
  ties_.assign(v(), 0);
  tied_sum_.assign(period.y.rows, 0);
  linear_.assign(variables(), weights.loss() * period.rate * scale_);
  linear_[v()] = weights.tail();
  linear_[lambda()] = period.radius * weights.steepest() * scale_;

  double fees = weights.loss() * std::abs(period.rate) * scale_;
  on_sums_.resize(model.sums.size());
  for (size_t k = 0; k < on_sums_.size(); ++k) {
    on_sums_[k] = weights.sum(k) * scale_;
    fees += on_sums_[k] * model.sums[k].steepest;
  }
  penalty_ = 1e4 * weights.loss() + 100 * (linear_[lambda()] + fees);

  const double on_tail = weights.tail();
  resize(period.y.rows);
  for (size_t i = 0; i < period.y.rows; ++i) {
    const double above = on_tail * period.w[i] / model.eta;
    const double hair = above != 0 ? kHair * scattered(16 * (period.first + i)) : 0;
    (*this)[i] = {Role::kTail, i, 0, 0, above, hair};
  }
  for (size_t j = 0; j < v(); ++j) {
    add_limits(Role::kFloor, Role::kCap, j, model.lower[j], model.upper[j]);
    add_kinks(Role::kKink, j, model.lower[j], model.upper[j]);
    if (period.radius > 0) {
      add_hinge(Role::kLongTie, j, 0, 0, penalty_);
      if (model.lower[j] < 0) add_hinge(Role::kShortTie, j, 0, 0, penalty_);
    }
  }
  for (size_t g = 0; g < model.rows.size(); ++g) {
    add_limits(Role::kRowFloor, Role::kRowCap, g, model.floors[g], model.caps[g]);
  }
  add_kinks(Role::kRowKink, 0, -kInfinity, kInfinity);
}

// The hinges of every sum on one asset, or on the exposure. One beyond a bound is only a slope.
void Hinges::add_kinks(Role role, size_t index, double floor, double cap) {
  const size_t first = size();
  unsigned layer = 0;
  for (size_t k = 0; k < on_sums_.size(); ++k) {
    const HingeSum& sum = model_->sums[k];
    if ((sum.of == Of::kExposure) != (role == Role::kRowKink)) continue;
    for (size_t at = index; at < sum.points.size(); at += sum.width, ++layer) {
      const double point = sum.origin(index, period_.start) + sum.points[at];
      const double below = -on_sums_[k] * sum.below[at], above = on_sums_[k] * sum.above[at];
      if (point <= floor || point >= cap) {
        linear_[index] += point <= floor ? above : below;
      } else if (size() > first && back().point == point) {
        back().below += below;
        back().above += above;
      } else if (below != above) {
        add_hinge(role, index, point, below, above, layer);
      }
    }
  }
}

void Hinges::add_limits(Role floor_role, Role cap_role, size_t index, double floor, double cap) {
  if (std::isfinite(floor))
    add_hinge(floor_role, index, floor, -penalty_, floor == cap ? penalty_ : 0);
  if (std::isfinite(cap) && floor != cap) add_hinge(cap_role, index, cap, 0, penalty_);
}

void Hinges::add_hinge(Role role, size_t index, double point, double below, double above,
                       unsigned layer) {
  Hinge& hinge = emplace_back(Hinge{role, index, point, below, above, 0, layer});
  if (role == Role::kFloor && point == 0) return;  // So that z stays sparse.
  // A limit moves outwards, so that limits that can just be met still can.
  const double direction = (above != 0 ? 1 : 0) - (below == -penalty_ ? 1 : 0);
  hinge.nudge =
      direction * kHair *
      scattered(16 * owner(hinge) + static_cast<size_t>(role) + (std::uint64_t{layer} << 40));
}

size_t Hinges::owner(const Hinge& hinge) const {
  if (hinge.role == Role::kTail) return period_.first + hinge.index;
  return hinge.on_row() ? hinge.index : model_->columns[hinge.index];
}

void Hinges::gradient(Numbers slopes, Vector& out) {
  out = linear_;
  on_samples_.resize(period_.y.rows);
  double on_v = out[v()];
  for (size_t i = 0; i < period_.y.rows; ++i) {
    on_samples_[i] = on_mean_ * period_.w[i] + slopes[i];
    on_v -= slopes[i];
  }
  out[v()] = on_v;
  add_rows(-scale_, on_samples_, period_.y, out);
  for (size_t h = period_.y.rows; h < size(); ++h) {
    if (slopes[h] != 0) add_form(slopes[h], (*this)[h], out);
  }
}

double Hinges::coefficient(const Hinge& hinge, size_t j) const {
  if (hinge.role == Role::kTail) return -scale_ * period_.y(hinge.index, j);
  if (hinge.on_row()) return model_->rows[hinge.index][j];
  return hinge.index == j ? hinge.sign : 0;
}

void Hinges::add_form(double factor, const Hinge& hinge, Vector& to) const {
  if (hinge.role == Role::kTail) {
    add(-scale_ * factor, period_.y.row(hinge.index), to);
    to[v()] -= factor;
  } else if (hinge.on_row()) {
    add(factor, model_->rows[hinge.index], to);
  } else {
    to[hinge.index] += factor * hinge.sign;
    to[lambda()] -= factor * hinge.tied;
  }
}

double Hinges::form_at(const Hinge& hinge, const Vector& x) const {
  if (hinge.role == Role::kTail) return -scale_ * dot(period_.y.row(hinge.index), x) - x[v()];
  if (hinge.on_row()) return dot(model_->rows[hinge.index], x);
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
        hinge.on_row() ? form_at(hinge, x) : hinge.sign * x[hinge.index] - hinge.tied * size_of_z;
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
