#include <lobatto/algebra/solve.hpp>
