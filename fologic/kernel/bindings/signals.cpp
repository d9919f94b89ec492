#include "bindings/signals.hpp"

#include <signal.h>

#include "tables/interrupts.hpp"

namespace fologic {

namespace nb = nanobind;

namespace {

void replace_handler(nb::handle set_handler, nb::handle handler) {
    static PyOS_sighandler_t pythons = nullptr;  // the one through which Python gets every signal
    struct Saved {
        struct sigaction action;
        ~Saved() {
            if (action.sa_handler != pythons || action.sa_flags & SA_RESTART)
                sigaction(SIGINT, &action, nullptr);
        }
    } saved{};
    sigaction(SIGINT, nullptr, &saved.action);
    set_handler(SIGINT, handler);
    if (!pythons) pythons = PyOS_getsig(SIGINT);
}

}  // namespace

void bind_signals(nb::module_& module) {
    module.def("replace_handler",
               [set = nb::object(nb::module_::import_("_signal").attr("signal"))](
                   nb::handle handler) { replace_handler(set, handler); });
    module.def("postponing", [](nb::object handle) {
        return nb::cpp_function(
            [handle](int, nb::handle frame) {
                if (!Unstoppable::is_at_work()) handle(frame);
                PyErr_SetInterrupt();
            },
            nb::arg(), nb::arg().none());
    });
}

}  // namespace fologic
