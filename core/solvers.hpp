// The solvers that Python holds: one for each run, and a batch of them for a group of runs.
#pragma once

#include <mutex>

#include "arguments.hpp"
#include "caps.hpp"

namespace drofolio {

// A period's arrays, held for as long as they are in use.
struct Borrowed {
  Borrowed(const Model& model, nanobind::handle outcomes, nanobind::handle weights,
           nanobind::handle holdings, size_t first, double radius, double rate);

  Buffer y, w, start;
  Period period;
};

// One run's search, which keeps its basis from period to period.
class Solver {
 public:
  std::optional<double> solve(const Model& model, nanobind::handle y, nanobind::handle w,
                              nanobind::handle start, size_t first, double radius, double rate,
                              nanobind::handle z);
  // The objective of the portfolio in `z`, or nothing unless the check has proved it the best.
  std::optional<double> checked(const Model& model, const Period& period,
                                const std::function<void()>& poll, std::span<double> z);

 private:
  CapSearch search_;
  std::mutex busy_;
};

// Each row keeps its own solver, so its answer never depends on which rows are beside it.
class Batch {
 public:
  // `samples` says which of a period's samples each row is to use.
  Batch(const nanobind::list& solvers, const nanobind::list& models, std::vector<size_t> samples);

  // Fills a row of `actions`, and one of `figures` with the objective, the radius and the
  // effective sample size. Returns the rows with no valid data or proved answer, which get NaN.
  std::vector<size_t> solve(const nanobind::list& outcomes, const nanobind::list& weights,
                            nanobind::handle starts, size_t first, nanobind::handle radii,
                            double rate, nanobind::handle actions, nanobind::handle figures);

 private:
  std::vector<nanobind::object> kept_;  // The owners of what the pointers point to.
  std::vector<Solver*> solvers_;
  std::vector<const Model*> models_;
  std::vector<size_t> samples_;
};

}  // namespace drofolio
