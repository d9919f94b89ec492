// The two things that `interrupts.py` cannot do in Python. `_native.pyi` documents them.
#pragma once

#include <nanobind/nanobind.h>

namespace fologic {

void bind_signals(nanobind::module_& module);

}  // namespace fologic
