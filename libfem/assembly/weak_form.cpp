#include <lobatto/assembly/weak_form.hpp>

#include <fmt/format.h>

#include <lobatto/core/error.hpp>

// A form outside the namespace finds this one. No test can tell, since GoogleTest brings the same overloads.
static_assert(std::is_same_v<decltype(::abs(0.5)), double>);

namespace lobatto {

Point At::gradient(int i) const {
  if (site_data == nullptr) detail::refuse_coefficient(i, 0);
  return site_data->gradient(i, site);
}

double At::cell_size() const {
  if (site_data == nullptr) throw InputError("x.cell_size() is read at a point that belongs to no cell");
  return site_data->cell_size();
}

}  // namespace lobatto

namespace lobatto::detail {

Dense SiteData::values() const {
  Dense data(sites_.size(), sites_.coefficients == nullptr ? 0 : static_cast<int>(sites_.coefficients->size()));
  for (int i = 0; i < data.columns(); ++i) (*sites_.coefficients)[i].evaluate(sites_, data.column(i));
  return data;
}

const Point& SiteData::gradient(int coefficient, int q) {
  gradients_.resize(sites_.coefficients == nullptr ? 0 : sites_.coefficients->size());
  if (coefficient < 0 || coefficient >= std::ssize(gradients_))
    refuse_coefficient(coefficient, static_cast<int>(gradients_.size()));
  std::vector<Point>& gradients = gradients_[coefficient];
  if (gradients.empty()) {
    gradients.resize(sites_.size());
    (*sites_.coefficients)[coefficient].gradients(sites_, gradients);
  }
  return gradients[q];
}

double SiteData::cell_size() {
  return cell_size_ > 0 ? cell_size_ : cell_size_ = detail::cell_size(*sites_.mesh, sites_.cell);
}

void refuse_coefficient(int i, int count) {
  if (count > 0)
    throw InputError(
        fmt::format("a form reads x.coefficient({}), but its list of coefficients has only 0 to {}", i, count - 1));
  throw InputError(
      fmt::format("x.coefficient({}) is read where there are no coefficients; a term lists them in "
                  "TermOptions::coefficients, and a functional has none but those in its last argument",
                  i));
}

}  // namespace lobatto::detail
