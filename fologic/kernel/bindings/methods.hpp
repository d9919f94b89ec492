// Methods that go straight to the session. A Python frame costs more than most updates do, so these
// are written against the C API.
#pragma once

#include "session/session.hpp"

namespace fologic {

/// Keeps a session alive.
struct Attached {
    Session& session;
    nb::object owner;

    int traverse(visitproc visit, void* arg) const {
        Py_VISIT(owner.ptr());
        return 0;
    }
};

/// Where a query's numbers are read: tables of no columns, or -1 while there is none.
struct Dial : Attached {
    int64_t truth = -1, count = -1;
};

void bind_session(nb::module_& module);
void bind_methods(nb::module_& module);

}  // namespace fologic
