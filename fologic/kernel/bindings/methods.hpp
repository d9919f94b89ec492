// Methods that the kernel answers by itself when it can. A Python frame costs more than most
// updates do, so these are written against the C API, and enter none unless they fall back.
#pragma once

#include "bindings/kernel.hpp"

namespace fologic {

/// Where a query's numbers are read: tables of no columns, or -1 while there is none.
struct Dial {
    Kernel& kernel;
    int64_t truth = -1, count = -1;
};

/// Adds `shortcut(kind, attribute, method)` to the module.
void bind_shortcut(nb::module_& module);

}  // namespace fologic
