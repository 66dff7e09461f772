// What Python sees. drofolio/common/_core.pyi describes it.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "arithmetic.hpp"
#include "orders.hpp"
#include "resampling.hpp"
#include "samples.hpp"
#include "solvers.hpp"

namespace nb = nanobind;

namespace drofolio {
namespace {

// A list of the `Hinges` of forms.py, over so many assets.
struct Sums {
  Sums(size_t count, const nb::iterable& forms) : assets(count) {
    require(assets > 0, "There are no assets.");
    for (nb::handle form : forms) {
      const auto name = nb::cast<std::string_view>(form.attr("of"));
      const Of of = name == "trades"    ? Of::kTrades
                    : name == "weights" ? Of::kWeights
                                        : Of::kExposure;
      const size_t width = of == Of::kExposure ? 1 : assets;
      HingeSum sum{of,
                   width,
                   table_of(form.attr("points"), width),
                   table_of(form.attr("above"), width),
                   table_of(form.attr("below"), width),
                   nb::cast<std::optional<double>>(form.attr("cap")),
                   0};
      require(sum.above.size() == sum.points.size() && sum.below.size() == sum.points.size(),
              "Give each hinge its two slopes.");
      require(finite(sum.points) && non_negative(sum.above) && non_negative(sum.below) &&
                  ordinary(sum.cap.value_or(0)),
              "Hinges must be finite, with slopes of at least 0.");
      for (size_t j = 0; j < width; ++j) {
        double slope = 0;
        for (size_t at = j; at < sum.points.size(); at += width) {
          slope += std::max(sum.above[at], sum.below[at]);
        }
        sum.steepest = std::max(sum.steepest, slope);
      }
      list.push_back(std::move(sum));
    }
  }

  size_t assets;
  std::vector<HingeSum> list;
};

void make_model(Model* self, double eta, double gamma, std::optional<double> max_cvar,
                std::vector<size_t> columns, nb::handle lower, nb::handle upper, nb::handle rows,
                nb::handle floors, nb::handle caps, const nb::iterable& sums) {
  const size_t d = columns.size();
  auto hinges = Sums(d, sums).list;
  const Vector table = table_of(rows, d);
  const size_t count = table.size() / d;
  require(eta > 0 && eta < 1 && gamma >= 0 && ordinary(gamma) && ordinary(max_cvar.value_or(0)),
          "η, γ or the cap on CVaR is out of range.");
  require(*std::ranges::max_element(columns) < 10'000'000, "An asset's number is too large.");
  require(count > 0 && finite(table), "The rows must be finite.");
  Model model{eta,
              gamma,
              max_cvar,
              std::move(columns),
              copy_of(lower, d),
              copy_of(upper, d),
              {},
              copy_of(floors, count),
              copy_of(caps, count),
              std::move(hinges)};
  for (size_t g = 0; g < count; ++g) model.rows.emplace_back(&table[g * d], &table[g * d] + d);
  require(model.rows[0] == Vector(d, 1.0), "The first row must be the exposure.");
  require_ordered(model.lower, model.upper);
  require_ordered(model.floors, model.caps);
  new (self) Model(std::move(model));
}

std::optional<double> check(const Model& model, nb::handle y, nb::handle w, nb::handle start,
                            double radius, double rate, nb::handle z, double v, nb::handle p,
                            nb::handle mu, nb::handle theta, nb::handle prices) {
  const Borrowed data(model, y, w, start, 0, radius, rate);
  const size_t d = model.columns.size();
  Answer answer{copy_of(z, d),
                v,
                copy_of(p, data.y.size()),
                copy_of(mu, d),
                copy_of(theta, model.rows.size()),
                copy_of(prices, model.sums.size() + 1)};
  return proved(model, data.period, answer);
}

// Returns the rows of `out` for which no sample is in reach.
std::vector<size_t> weigh(nb::handle covariates, nb::handle now, int kernel,
                          const std::vector<double>& bandwidths, bool standardize, nb::handle out) {
  const Buffer x(covariates, 2), today(now), w(out, 2, true);
  require(kernel >= 0 && kernel <= static_cast<int>(Kernel::kEpanechnikov), "Unknown kernel.");
  const size_t n = filled(x).rows;
  const auto rows = room(w, bandwidths.size() * n);
  const Vector distances =
      squared_distances(x.matrix(), today.of_size(x.matrix().columns), standardize);
  std::vector<size_t> unreached;
  for (size_t k = 0; k < bandwidths.size(); ++k) {
    const auto row = rows.subspan(k * n, n);
    if (!kernel_weights(distances, static_cast<Kernel>(kernel), bandwidths[k], row)) {
      unreached.push_back(k);
    }
  }
  return unreached;
}

std::vector<std::tuple<size_t, bool, bool>> count(nb::handle held, nb::handle before,
                                                  nb::handle returns, const nb::list& costs,
                                                  double rate, nb::handle more, nb::handle out,
                                                  nb::handle figures) {
  const Buffer z(held, 2), start(before, 2), y(returns), drifted(out, 2, true),
      table(figures, 2, true);
  const size_t books = costs.size(), d = y.size(), width = table.matrix().columns;
  for (const Buffer* each : {&z, &start, &drifted}) room(*each, books * d);
  require(table.size() == books && width >= Tally().figures.size(), "An array has the wrong size.");
  const Vector charged = more.is_none() ? Vector() : table_of(more, 2);
  require(more.is_none() || charged.size() == 2 * books, "An array has the wrong size.");
  std::vector<std::tuple<size_t, bool, bool>> flagged;
  for (size_t row = 0; row < books; ++row) {
    const Sums& own = nb::cast<const Sums&>(costs[row]);
    require(own.assets == d, "An array has the wrong length.");
    const auto of_row = [&](const Buffer& each) { return each.cells().subspan(row * d, d); };
    const double carry = charged.empty() ? 0 : charged[2 * row];
    const double trading = charged.empty() ? 0 : charged[2 * row + 1];
    const Tally found =
        tally(of_row(z), of_row(start), y.cells(), own.list, rate, of_row(drifted), carry, trading);
    std::ranges::copy(found.figures, table.cells().subspan(row * width).begin());
    if (found.missing || found.ruined) flagged.emplace_back(row, found.missing, found.ruined);
  }
  return flagged;
}

void describe(nb::handle samples, nb::handle out) {
  const Buffer x(samples, 2), both(out, 2, true);
  const size_t d = filled(x).columns;
  moments(x.matrix(), room(both, 2 * d).first(d), both.cells().last(d));
}

void to_today(nb::handle outcomes, double rate, double power, double anchor, nb::handle out) {
  const Buffer y(outcomes, 2), scenarios(out, 2, true);
  rescale(filled(y), rate, power, anchor, room(scenarios, y.cells().size()));
}

void score(nb::handle covariates, nb::handle now, double most, nb::handle out) {
  const Buffer x(covariates, 2), today(now), scores(out, 2, true);
  const size_t p = filled(x).columns;
  clipped_scores(x.matrix(), today.of_size(p), most, room(scores, (x.size() + 1) * p));
}

void fill_gaps(nb::handle window, const std::vector<size_t>& young, nb::handle means) {
  const Buffer returns(window, 2, true), peers(means);
  for (const size_t column : young) {
    require(column < filled(returns).columns, "There is no such column.");
    stand_in(returns.cells(), returns.matrix().columns, column, peers.of_size(returns.size()));
  }
}

std::vector<std::uint32_t> places_among(size_t periods, Numbers numbers) {
  const auto inside = [&](double each) { return each >= 0 && each < static_cast<double>(periods); };
  require(std::ranges::all_of(numbers, inside), "There is no such period.");
  std::vector<std::uint32_t> places(numbers.size());
  std::ranges::transform(numbers, places.begin(),
                         [](double each) { return static_cast<std::uint32_t>(each); });
  return places;
}

void resample(nb::handle series, nb::handle drawn, nb::handle out) {
  const Buffer rows(series, 2), picks(drawn, 2), means(out, 2, true);
  const size_t draws = filled(picks).rows;
  const auto places = places_among(filled(rows).columns, picks.cells());
  const auto cells = room(means, rows.size() * (1 + draws));
  const nb::gil_scoped_release released;
  resampled_means(rows.matrix(), places, draws, cells);
}

using Counts = nb::ndarray<const std::uint8_t, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

void resample_tails(nb::handle sorted, nb::handle rows, const Counts& uses, double tail,
                    nb::handle out) {
  const Buffer returns(sorted), dates(rows), cvars(out, 1, true);
  require(returns.size() > 0, "There are no samples.");
  const auto places = places_among(uses.shape(0), dates.of_size(returns.size()));
  resampled_cvars(returns.cells(), places, uses.data(), tail, cvars.of_size(uses.shape(1)));
}

auto value(nb::handle ticket, double cash, nb::handle target, nb::handle out) {
  const Buffer table(ticket, 2), aim(target), weights(out, 1, true);
  require(table.size() == kTicketRows, "A ticket has the wrong number of rows.");
  const size_t d = table.matrix().columns;
  return appraise(table.matrix(), cash, aim.of_size(d), weights.of_size(d));
}

double place(nb::handle ticket, double cash, double keep, double need) {
  const Buffer table(ticket, 2, true);
  require(table.size() == kTicketRows, "A ticket has the wrong number of rows.");
  return fill(table.cells(), cash, keep, need);
}

}  // namespace
}  // namespace drofolio

NB_MODULE(_core, module) {
  using namespace drofolio;
  // The command skips its last collection of garbage, which is no leak.
  nb::set_leak_warnings(false);
  const auto any = nb::arg();
  nb::class_<Sums>(module, "Sums").def(nb::init<size_t, const nb::iterable&>());
  nb::class_<Model>(module, "Model")
      .def("__init__", make_model, any, any, nb::arg().none(), any, any, any, any, any, any, any);
  nb::class_<Solver>(module, "Solver").def(nb::init<>()).def("solve", &Solver::solve);
  nb::class_<Batch>(module, "Batch")
      .def(nb::init<const nb::list&, const nb::list&, std::vector<size_t>>())
      .def("solve", &Batch::solve);
  module.def("check", check);
  module.def("kernel_weights", weigh);
  module.def("tally", count, any, any, any, any, any, nb::arg().none(), any, any);
  module.def("fill", place);
  module.def("appraise", value);
  module.def("moments", describe);
  module.def("rescale", to_today);
  module.def("clipped_scores", score);
  module.def("resampled_means", resample);
  module.def("resampled_cvars", resample_tails);
  module.def("stand_ins", fill_gaps);
}
