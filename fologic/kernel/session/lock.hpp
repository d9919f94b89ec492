// The lock that lets threads share a database.
#pragma once

#include <nanobind/nanobind.h>

#include <new>

namespace fologic {

/// Re-entrant. Its fields are guarded by the interpreter's own lock, so a thread that meets no
/// other needs no atomic operation. It is handed straight to a thread that waits, so that none
/// starves.
class Lock {
public:
    Lock() : gate_(PyThread_allocate_lock()) {
        if (!gate_) throw std::bad_alloc();
        PyThread_acquire_lock(gate_, NOWAIT_LOCK);
    }
    Lock(const Lock&) = delete;
    ~Lock() { PyThread_free_lock(gate_); }

    bool is_available() const { return !owner_ || owner_ == this_thread(); }
    bool is_last_hold() const { return holds_ == 1; }

    /// Throws if a signal's handler does, and then holds nothing more than before.
    void acquire() {
        const void* me = this_thread();
        if (owner_ && owner_ != me) wait();
        owner_ = me, ++holds_;
    }

    void release() {
        if (--holds_) return;
        owner_ = waiting_ ? this : nullptr;
        if (waiting_) PyThread_release_lock(gate_);
    }

    /// A forked child has none of the threads that were waiting.
    void forget_waiting() { waiting_ = 0; }

private:
    static const void* this_thread() {
        return reinterpret_cast<void*>(PyThread_get_thread_ident());
    }

    [[gnu::noinline]] void wait() {
        while (owner_) {
            ++waiting_;
            PyThreadState* thread = PyEval_SaveThread();
            bool is_mine = PyThread_acquire_lock_timed(gate_, 100'000, 1) == PY_LOCK_ACQUIRED;
            PyEval_RestoreThread(thread);
            --waiting_;
            if (is_mine || PyThread_acquire_lock(gate_, NOWAIT_LOCK)) return;
            if (PyErr_CheckSignals() != 0) throw nanobind::python_error();
        }
    }

    const void* owner_ = nullptr;  // a thread; or this lock, while it is on its way to one
    uint32_t holds_ = 0, waiting_ = 0;
    PyThread_type_lock gate_;  // open only then
};

}  // namespace fologic
