// Work that Ctrl-C must not stop. The signal is not lost: it strikes once the work is over.
#pragma once

#include <nanobind/nanobind.h>

namespace fologic {

/// For a call to Python that can be made again.
template <class Call>
auto uninterrupted(Call call) {
    for (bool was_interrupted = false;; was_interrupted = true) {
        try {
            auto result = call();
            if (was_interrupted) PyErr_SetInterrupt();
            return result;
        } catch (const nanobind::python_error& error) {
            if (!error.matches(PyExc_KeyboardInterrupt)) throw;
        }
    }
}

/// For Python's bookkeeping, which cannot. It needs the handler of `engine/interrupts.py`.
class Unstoppable {
public:
    Unstoppable() { ++depth_; }
    Unstoppable(const Unstoppable&) = delete;
    ~Unstoppable() { --depth_; }

    static bool is_at_work() { return depth_ > 0; }

private:
    static inline thread_local int depth_ = 0;
};

}  // namespace fologic
