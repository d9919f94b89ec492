// The class `Router`.
#pragma once

#include <nanobind/nanobind.h>

namespace fologic {

void bind_routing(nanobind::module_& module);

}  // namespace fologic
