// Searches, as Python sees them.
#pragma once

#include "bindings/kernel.hpp"

namespace fologic {

void bind_route(nb::module_& module, nb::class_<Kernel>& kernel);

}  // namespace fologic
