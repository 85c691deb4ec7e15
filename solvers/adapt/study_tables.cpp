#include <fmt/format.h>

#include <cmath>

#include <lobatto/adapt/study.hpp>

namespace lobatto {
namespace {

constexpr auto count = Table::Notation::count, ratio = Table::Notation::ratio, error = Table::Notation::error;

Table sequence_table(const Study& study) {
  Table table{"sequences",
              "Sequences (errors are relative)",
              {{"sequence"},
               {"cells", count},
               {"degree", count},
               {"dofs", count},
               {"energy"},
               {"estimate", error},
               {"error_energy", error},
               {"error_h1", error},
               {"error_l2", error},
               {"seconds", ratio}}};
  for (const std::string& name : study.outputs) table.columns.push_back({name});
  for (const Study::Sequence& sequence : study.sequences)
    for (const Study::Sample& sample : sequence.samples) {
      const Step& step = sample.step;
      const ErrorNorms norms = step.error.value_or(ErrorNorms{{NAN, NAN}, {NAN, NAN}, {NAN, NAN}});
      table.rows.push_back({sequence.name, 1.0 * step.cells, 1.0 * step.degree_max, 1.0 * step.dofs, step.energy,
                            step.estimate ? step.estimate->relative : NAN, norms.energy.relative, norms.h1.relative,
                            norms.l2.relative, step.seconds.assemble + step.seconds.solve});
      table.rows.back().insert(table.rows.back().end(), sample.outputs.begin(), sample.outputs.end());
    }
  return table;
}

Table rate_table(const Study& study) {
  Table table{"rates",
              "Orders in h between the two finest meshes",
              {{"degree", count},
               {"energy", ratio},
               {"expected_energy", ratio},
               {"h1", ratio},
               {"l2", ratio},
               {"expected_l2", ratio}}};
  for (const Study::Rate& rate : study.rates)
    table.rows.push_back({1.0 * rate.degree, rate.energy, rate.expected_energy, rate.h1, rate.l2, rate.expected_l2});
  return table;
}

Table fit_table(const Study& study) {
  Table table{"fits",
              "Fits of the error in energy to the number N of unknowns",
              {{"sequence"}, {"kind"}, {"law"}, {"factor", error}, {"rate", ratio}, {"misfit", ratio}}};
  for (const Study::Sequence& sequence : study.sequences)
    if (const std::optional<Fit>& fit = sequence.fit)
      table.rows.push_back({sequence.name, fit->exponential ? "exponential" : "algebraic",
                            fit->exponential ? fmt::format("factor exp(-rate N^(1/{}))", fit->root) : "factor N^-rate",
                            fit->factor, fit->rate, fit->misfit});
  return table;
}

Table limit_table(const Study& study) {
  Table table{"limits", "Extrapolated limits", {{"quantity"}, {"limit"}, {"uncertainty", error}, {"sequence"}}};
  for (const Study::Extrapolated& entry : study.limits)
    table.rows.push_back({entry.quantity, entry.limit.value, entry.limit.uncertainty, entry.sequence});
  return table;
}

}  // namespace

std::vector<Table> tables(const Study& study) {
  return {sequence_table(study), rate_table(study), fit_table(study), limit_table(study)};
}

}  // namespace lobatto
