#pragma once

#include <lobatto/mesh/queries/faceting.hpp>

#include "case/case.hpp"
#include "results/record.hpp"

namespace lobatto::driver {

/// What round-off alone may do to an output: a small multiple of its terms' sizes. Collective.
double round_off(const Output& output, const Problem& problem, const Field& u);

/// Raises the errors of the eigenvalues to what the cells' shapes cause. That is of the first order in the error of the
/// geometry, while the estimate is the square of an error in energy. Collective.
void add_shape_errors(const Mesh& mesh, Record& record);

/// Estimates the errors of the outputs at the last step of an adaptive run, such that they cover the true ones.
class OutputErrors {
 public:
  /// The record must hold the singularities. Collective.
  OutputErrors(const Case& model, const Result& result, const Record& record);

  /// From how far the correction moves a value, and where that is taken if it reads gradients.
  double covering(double value, double change, const std::optional<Point>& gradient_at) const;
  /// Sets a finding's error and says whether it has settled. `better` is the solution plus its correction.
  /// Collective.
  void judge(const Output& output, const Field& better, Finding& finding) const;

 private:
  double from_history(const Output& output, double later) const;
  double from_time(const Output& output) const;
  /// The relative error that the cells' shapes cause, which no refinement removes.
  double from_shape(const std::optional<Point>& gradient_at) const;

  const Case& model_;
  const Result& result_;
  const Record& record_;
  detail::Faceting faceting_;
  double geometry_;
  double factor_;  ///< From a change to an error.
};

}  // namespace lobatto::driver
