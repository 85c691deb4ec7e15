#pragma once

#include <lobatto/element/element.hpp>

/// Okabe and Kikuchi's product functions, for the nodes of a Design that ask for them.
namespace lobatto::detail {

/// Throws an InputError if the design of an element asks for products that it cannot have.
void check_products(const Element& element);

/// Whether the nodes inside one entity of an element have products.
bool has_products(const Element& element, int entity);

/// Puts the products in the place of the modes of those entities. There is a node for each function. `functions` then
/// refers to the basis that is returned, which is null if nothing has changed.
std::unique_ptr<Basis> with_products(const Element& element, std::span<const Point> nodes, ElementBasis& functions);

}  // namespace lobatto::detail
