#include <lobatto/estimate/data/data_error.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/estimate/data/features.hpp>
#include <lobatto/estimate/data/fine_scales.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/parallel/stop.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {
namespace {

/// A material changes abruptly in a cell if it strays from the polynomial through its samples by this share.
constexpr double abrupt = 0.1;

Point flux_in(const Dense& terms, int component, int point) {
  const int row = jet * component;
  return {terms(row + 1, point), terms(row + 2, point), terms(row + 3, point)};
}

/// The modes of a hierarchical space that are smooth enough for a load on them to act at a distance.
Space smooth_space(const Space& space) {
  const Mesh& mesh = space.mesh();
  const int degree = mesh.dimension() < 3 ? 6 : space.options().polynomials == Polynomials::tensor ? 3 : 4;
  return {mesh, degree, space.options()};
}

/// The complementary energy of what a cell's flux has beyond a smooth one. Across a jump the true flux is continuous,
/// and the Galerkin equations make the mean of the discrete one right. So there the mean is the measure, and only the
/// part along the jump's normal counts.
class FluxDefect {
 public:
  FluxDefect(std::vector<const std::array<Formula, 3>*> jumps, std::vector<Point> means)
      : jumps_(std::move(jumps)), means_(std::move(means)) {}

  /// The last row of `terms` and of their interpolant is the stiffness.
  void add(const BoxValues& values, double share, const Dense& terms, const Dense& interpolant,
           const FineScales& scales) {
    const int last = terms.rows() - 1;
    for (int q = 0; q < values.point_count(); ++q) {
      is_abrupt_ = is_abrupt_ || std::abs(terms(last, q) - interpolant(last, q)) > abrupt * terms(last, q);
      normals_.clear();
      const Point& x = values.sites().positions[q];
      for (const auto* gradient : jumps_) normals_.push_back({(*gradient)[0](x), (*gradient)[1](x), (*gradient)[2](x)});
      for (int c = 0; c < std::ssize(means_); ++c) {
        const Medium medium = scales.medium(c, q);
        const double weight = share * scales.weights[c] * values.weights()[q];
        from_mean_ += weight * density(flux_in(terms, c, q) - means_[c], medium);
        from_interpolant_ += weight * density(flux_in(terms, c, q) - flux_in(interpolant, c, q), medium);
      }
    }
  }

  double fine() const { return is_abrupt_ ? 0 : std::abs(from_interpolant_); }
  double across_jump() const { return is_abrupt_ ? std::abs(from_mean_) : 0; }

 private:
  double density(const Point& flux, const Medium& medium) const {
    double result = 0;
    for (const Point& normal : normals_)
      if (const double stiffness = medium.along(normal); stiffness > 0)
        result = std::max(result, std::pow(dot(flux, normal), 2) / stiffness);
    for (int k = 0; k < 3 && normals_.empty(); ++k)
      result += medium.stiffness[k] > 0 ? flux[k] * flux[k] / medium.stiffness[k] : 0;
    return result;
  }

  std::vector<const std::array<Formula, 3>*> jumps_;
  std::vector<Point> means_, normals_;
  double from_mean_ = 0, from_interpolant_ = 0;
  bool is_abrupt_ = false;
};

class Survey {
 public:
  Survey(const Problem& problem, const Field& solution, const Space& judged, const Layout& richer, double accuracy,
         std::span<const double> weights)
      : problem_(problem),
        solution_(solution),
        embedded_(interpolate(judged, solution)),
        richer_(richer),
        mesh_(solution.mesh()),
        m_(solution.components()),
        accuracy_(accuracy),
        weights_(weights),
        values_(judged),
        terms_(problem, mesh_),
        result_{std::vector<double>(mesh_.owned_cell_count()), std::vector<double>(mesh_.owned_cell_count())},
        missed_(smooth_space(richer.space()), m_) {
    for (const Problem::Term& term : problem.terms())
      of_terms_.emplace_back(term.options.coefficients.begin(), term.options.coefficients.end());
    prescribed_.assign(m_, std::vector(mesh_.entity_count(), -1));
    for (const Problem::Prescription& prescription : problem.prescriptions()) {
      const std::vector<bool> selected = select_below(mesh_, prescription.on);
      for (Index entity = 0; entity < std::ssize(selected); ++entity)
        if (selected[entity]) prescribed_[prescription.component][entity] = static_cast<int>(of_values_.size());
      of_values_.emplace_back(prescription.value);
    }
  }

  DataError run() {
    for_each_patch([&](const Patch& patch) { sample(patch); });
    for (auto& data : of_terms_)
      for (Datum& datum : data) datum.combine(mesh_.comm());
    for (Datum& datum : of_values_) datum.combine(mesh_.comm());

    for_each_patch([&](const Patch& patch) {
      heed_stop();
      survey_terms(patch);
      if (patch.is_facet()) survey_values(patch);
    });
    if (!any(mesh_.comm(), has_features_)) return std::move(result_);
    missed_.layout().halo().combine(missed_.coefficients(), MPI_SUM);
    const Field in_richer = interpolate(richer_.space(), missed_);  // It copies the modes that both have.
    result_.missed.assign(in_richer.coefficients().begin(), in_richer.coefficients().end());
    return std::move(result_);
  }

 private:
  void for_each_patch(const std::function<void(const Patch&)>& visit) {
    collectively(mesh_.comm(), [&] {
      for (const Index cell : cells_by_degree(embedded_.space())) {
        if (!is_polynomial_on(solution_.space(), cell)) continue;
        values_.enter(cell);
        const ReferenceCell& reference = values_.reference();
        for (int e = std::max(reference.first_facet(), reference.first[1]); e < reference.entity_count(); ++e)
          visit({&mesh_, cell, e});
      }
    });
  }

  /// Chooses the patch's terms, and lists their data that varies.
  std::vector<Datum*> term_data(const Patch& patch) {
    std::vector<Datum*> data;
    terms_.choose(values_, patch.entity);
    for (const int t : terms_.chosen())
      for (Datum& datum : of_terms_[t])
        if (datum.varies()) data.push_back(&datum);
    return data;
  }

  /// The prescription that holds for a component on a facet, if its value varies. Otherwise -1.
  int varying_value(const Patch& patch, int component) const {
    const int index = prescribed_[component][mesh_.cell_entities(patch.cell)[patch.entity]];
    return index >= 0 && of_values_[index].varies() ? index : -1;
  }

  void sample(const Patch& patch) {
    std::vector<Datum*> data = term_data(patch);
    for (int c = 0; c < m_ && patch.is_facet(); ++c)
      if (const int index = varying_value(patch, c); index >= 0) data.push_back(&of_values_[index]);
    if (!data.empty()) values_.place(patch.entity, 5);
    for (Datum* datum : data) datum->sample(values_.sites(), values_.weights());
  }

  int points(const Patch& patch) const { return solution_.space().cell_degree(patch.cell) + 2; }

  std::vector<PatchBox> boxes_for(const Patch& patch, std::span<const Watch> watched, bool is_opaque) const {
    const std::vector<PatchBox> boxes = boxes_round_features(patch, watched, points(patch), points(patch));
    return is_opaque && boxes.size() == 1 ? even_boxes(patch) : boxes;
  }

  /// Of each component, in the middle of the cell.
  std::vector<Medium> cell_media() {
    std::vector<Medium> media(m_);
    if (!terms_.choose(values_, values_.reference().interior())) return media;
    place_rule(values_.reference().interior(), 1);
    const Dense& tangent = terms_.tangent(jets_);
    for (int c = 0; c < m_; ++c) media[c] = Medium::of(tangent.column(0), m_, c, mesh_.dimension());
    return media;
  }

  void place_rule(int entity, int degree) {
    values_.place(entity, degree);
    terms_.read(values_.sites());
    values_.gather(embedded_, coefficients_);
    values_.sample(coefficients_, jets_);
  }

  void survey_values(const Patch& patch) {
    for (int c = 0; c < m_; ++c) {
      const int index = varying_value(patch, c);
      if (index < 0) continue;
      std::vector<Watch> watched;
      if (const auto watch = of_values_[index].watch_value(accuracy_)) watched.push_back(*watch);
      const std::vector<PatchBox> boxes = boxes_for(patch, watched, of_values_[index].is_opaque());
      if (boxes.size() == 1) continue;

      const Medium medium = cell_media()[c];
      BoxValues box(patch, solution_, points(patch) + 1);
      const auto data = [&](const PatchBox&) {
        Dense row(1, box.point_count());
        problem_.prescriptions()[index].value.evaluate(box.sites(), row.entries());
        return row;
      };
      const FineScales scales{FineScales::Kind::value, data, [&](int, int) { return medium; }, weights_.subspan(c, 1)};
      result_.fine[patch.cell] += scales.energy(box, boxes);
    }
  }

  void survey_terms(const Patch& patch) {
    const std::vector<Datum*> data = term_data(patch);
    if (data.empty()) return;
    values_.place(patch.entity, 1);
    const double measure = std::reduce(values_.weights().begin(), values_.weights().end());
    std::vector<Watch> watched;
    for (const Datum* datum : data)
      if (const auto watch = datum->watch(accuracy_, measure)) watched.push_back(*watch);
    const std::vector<PatchBox> boxes = boxes_for(patch, watched, std::ranges::any_of(data, &Datum::is_opaque));
    if (boxes.size() == 1) return;
    has_features_ = true;

    const std::vector<Medium> media = cell_media();
    terms_.choose(values_, patch.entity);
    std::vector<const std::array<Formula, 3>*> jumps;
    for (const Datum* datum : data) datum->add_jumps(extent(patch, boxes[0]), jumps);
    FluxDefect defect(jumps, subtract_rule(patch));

    BoxValues box(patch, solution_, points(patch));
    FineScales scales{patch.is_facet() ? FineScales::Kind::load : FineScales::Kind::source, {}, {}, weights_};
    const Dense* tangent = nullptr;
    scales.medium = [&](int c, int q) {
      return patch.is_facet() ? media[c]
                              : Medium::of(tangent->column(q % tangent->columns()), m_, c, mesh_.dimension());
    };
    Dense whole;
    scales.data = [&](const PatchBox& part) {
      terms_.read(box.sites());
      Dense terms(jet * m_ + 1, box.point_count()), sources(m_, box.point_count());
      copy(terms_.terms(box.jets()), terms.block(0, 0, jet * m_, terms.columns()));
      if (!patch.is_facet()) tangent = &terms_.tangent(box.jets());
      for (int q = 0; q < terms.columns(); ++q) {
        terms(jet * m_, q) = scales.medium(0, q).along({1, 1, 1});
        for (int c = 0; c < m_; ++c) sources(c, q) = terms(jet * c, q);
      }
      if (part.level == 0) whole = terms;
      if (const double share = share_of(part, boxes); share != 0) {
        add_missed(patch, box.sites(), terms, box.weights(), share, [&](int q) { return box.inverse_jacobian(q); });
        if (!patch.is_facet()) defect.add(box, share, terms, box.interpolate(whole, boxes[0], part), scales);
      }
      return sources;
    };
    result_.fine[patch.cell] += scales.energy(box, boxes);
    result_.fine[patch.cell] += defect.fine();
    result_.across_jumps[patch.cell] += defect.across_jump();
  }

  /// Takes what the judged space's own rule gives out of `missed`, and returns the mean flux of each component by it.
  std::vector<Point> subtract_rule(const Patch& patch) {
    place_rule(patch.entity, terms_.rule_degree(values_));
    const Dense& terms = terms_.terms(jets_);
    add_missed(patch, values_.sites(), terms, values_.weights(), -1,
               [&](int q) { return values_.inverse_jacobian(q); });
    const double measure = std::reduce(values_.weights().begin(), values_.weights().end());
    std::vector<Point> means(m_);
    for (int q = 0; q < terms.columns(); ++q)
      for (int c = 0; c < m_; ++c) means[c] += values_.weights()[q] / measure * flux_in(terms, c, q);
    return means;
  }

  void add_missed(const Patch& patch, const Sites& sites, const Dense& terms, std::span<const double> weights,
                  double factor, const std::function<Matrix3(int)>& inverse_jacobian) {
    const Tabulation functions = tabulate(missed_.space().element(patch.cell), sites.reference);
    Dense by_point(functions.table.rows(), m_);
    for (int q = 0; q < sites.size(); ++q) {
      const Matrix3 inverse = inverse_jacobian(q);
      for (int c = 0; c < m_; ++c) {
        const Point pulled = inverse * flux_in(terms, c, q);
        for (int k = 0; k <= mesh_.dimension(); ++k)
          by_point(k * sites.size() + q, c) = weights[q] * (k == 0 ? terms(jet * c, q) : pulled[k - 1]);
      }
    }
    Dense work(m_, functions.table.columns());
    multiply(factor, by_point, Op::transposed, functions.table, Op::plain, 0, work);
    missed_.layout().add(patch.cell, work.entries(), missed_.coefficients());
  }

  const Problem& problem_;
  const Field& solution_;
  Field embedded_;
  const Layout& richer_;
  const Mesh& mesh_;
  int m_;
  double accuracy_;
  std::span<const double> weights_;
  CellValues values_;
  CellTerms terms_;
  DataError result_;
  Field missed_;

  std::vector<std::vector<Datum>> of_terms_;
  std::vector<Datum> of_values_;
  std::vector<std::vector<int>> prescribed_;  ///< By component and entity: the prescription that holds, or -1.
  bool has_features_ = false;
  std::vector<double> coefficients_;
  Dense jets_;
};

}  // namespace

DataError data_error(const Problem& problem, const Field& solution, const Space& judged, const Layout& richer,
                     double accuracy, std::span<const double> weights) {
  return Survey(problem, solution, judged, richer, accuracy, weights).run();
}

}  // namespace lobatto::detail
