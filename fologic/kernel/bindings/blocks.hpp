// Rows to and from the blocks of a stored database. `_native.pyi` documents each function.
#pragma once

#include <nanobind/nanobind.h>

namespace fologic::blocks {

void bind(nanobind::module_& module);

}  // namespace fologic::blocks
