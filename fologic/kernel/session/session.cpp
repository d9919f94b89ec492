#include "session/session.hpp"

#include "tables/interrupts.hpp"

namespace fologic {

// The lock

inline void Session::require_usable() const {
    if (!refusal.is_none()) throw std::domain_error(nb::str(refusal).c_str());
}

void Session::lock() {
    require_usable();
    lock_.acquire();
    if (kernel.is_ready()) return;
    lock_.release();
    kernel.refuse();
}

void Session::unlock() {
    bool lowers = false;
    if (wants_shield_ && lock_.is_last_hold())
        wants_shield_ = false, lowers = std::exchange(has_raised_shield_, false);
    lock_.release();
    if (lowers) self().attr("lower_shield")();
}

[[gnu::noinline]] void Session::shield() {
    if (wants_shield_) return;
    has_raised_shield_ = self().attr("raise_shield")().is(Py_True);
    wants_shield_ = true;
}

void Session::lock_to_read(bool shielded) {
    lock();
    try {
        keep_time();
        if (shielded) shield();
        refresh();
    } catch (...) {
        unlock();
        throw;
    }
}

[[gnu::noinline]] void Session::call_clock() { nb::object{clock}(); }

bool Session::after_fork() {
    lock_.forget_waiting();
    return lock_.is_available();
}

void Session::close() {
    if (!refusal.is_none()) return;
    lock_.acquire();
    try_finally(
        [&] {
            if (kernel.is_closed()) return;
            if (!savepoints_.empty())
                throw std::domain_error(
                    "a database cannot be closed inside a transaction or a callback");
            shield();
            kernel.close();
            watchers.clear(), writer.clear();
            if (!keeper.is_none()) keeper.attr("close")();
        },
        [&] { unlock(); });
}

inline void Session::refresh() {
    if (kernel.is_stale) shield(), self().attr("core").attr("refresh")();
}

void Session::review() {
    if (kernel.review_is_due()) self().attr("review")();
}

// Transactions

void Session::begin() {
    lock();
    try {
        keep_time();
        if (!guard.is_none()) nb::object{guard}();
        savepoints_.push_back({mark(), undos_.size(), sequels_.size(), writes_.size()});
    } catch (...) {
        unlock();
        throw;
    }
}

void Session::on_rollback(nb::object undo) {
    shield();
    undos_.push_back({mark(), std::move(undo)});
}

void Session::on_commit(nb::object sequel) {
    shield();
    sequels_.push_back(std::move(sequel));
}

/// Treats the present state as committed, for constraints and subscribers.
void Session::checkpoint() {
    refresh();
    if (!watchers.any_stirred()) return;
    std::vector<uint64_t> stirred = std::move(stirred_);  // for its room
    watchers.take_stirred(stirred);
    for (uint64_t number : stirred)
        if (Watcher* watcher = watchers.find(number);
            watcher && !watcher->call.is_valid() && watcher->gauge->scalar() != 0) {
            nb::object owner = watcher->owner;
            shield(), owner.attr("check")();
        }
    for (uint64_t number : stirred)
        if (Watcher* watcher = watchers.find(number);
            !rehearses && watcher && watcher->call.is_valid())
            if (nb::object change = watchers.report(*watcher); change.is_valid())
                reports_.push_back({number, std::move(change)});
    stirred_ = std::move(stirred);
}

void Session::commit() {
    require_usable();
    if (savepoints_.empty() || !lock_.is_available())
        throw std::domain_error("this thread has no transaction to commit");
    nb::object commits;  // before this one
    try {
        if (depth() == 1) checkpoint();
        if (!keeper.is_none() && savepoints_.size() == 1 && (mark() || !undos_.empty())) {
            commits = keeper.attr("commits");
            keeper.attr("save")(!undos_.empty());
        }
    } catch (...) {
        // Ctrl-C can strike just after the disk has the commit. Memory must then keep it too.
        bool is_saved = false;
        try_finally(
            [&] {
                if (!commits.is_valid()) return;
                keeper.attr("recover")();
                is_saved = commits.not_equal(keeper.attr("commits"));
            },
            [&] { is_saved ? conclude() : rollback(); });
        throw;
    }
    conclude();
}

void Session::conclude() {
    try_finally(
        [&] {
            leave();
            if (!writes_.empty() && depth() == 0) postponed_.push_back(std::exchange(writes_, {}));
            try_finally([&] { review(); },
                        [&] {
                            if (savepoints_.empty() && !reports_.empty() && !is_reporting_)
                                tell_subscribers();
                        });
        },
        [&] { unlock(); });
}

[[gnu::noinline]] void Session::rollback() {
    if (!refusal.is_none()) return;
    if (savepoints_.empty() || !lock_.is_available())
        throw std::domain_error("this thread has no transaction to roll back");
    Savepoint start = savepoints_.back();
    auto undo = [&] {
        Unstoppable unstoppable;
        Account::Leniency leniency(kernel.account);
        while (undos_.size() > start.undos) {
            Undo last = std::move(undos_.back());
            undos_.pop_back();
            rewind(last.journal);
            last.action();
        }
        rewind(start.journal);
        sequels_.resize(start.sequels), writes_.resize(start.writes);
        savepoints_.size() == 1 ? forget() : watchers.empty_cut_feeds();
    };
    try_finally([&] { try_finally(undo, [&] { leave(); }); }, [&] { unlock(); });
}

void Session::leave() {
    savepoints_.pop_back();
    if (!savepoints_.empty()) return;
    watchers.end_transaction();
    if (kernel.state().store.has_changes()) Kernel::Visit(kernel)->store.commit();
    if (kernel.state().values.made()) Kernel::Visit(kernel)->values.release_made();
    if (!undos_.empty()) std::exchange(undos_, {});
    if (sequels_.empty()) return;
    Unstoppable unstoppable;
    Actions sequels = std::exchange(sequels_, {});
    std::for_each(sequels.rbegin(), sequels.rend(), [](nb::handle sequel) { sequel(); });
}

/// An undo is always finished. Only a condition written in Python can interrupt it.
void Session::rewind(size_t to) {
    if (mark() > to) uninterrupted([&] { return Kernel::Visit(kernel)->store.rollback(to), true; });
}

void Session::forget() {
    reports_.clear();
    refresh();
    watchers.forget();
}

// Callbacks

[[gnu::noinline]] void Session::tell_subscribers() {
    Actions errors;
    bool is_stopped = false;  // Ctrl-C must be able to stop callbacks that keep one another going
    auto attempt = [&](auto step) {
        try {
            step();
        } catch (...) {
            raise_in_python(std::current_exception());
            nb::python_error error;
            errors.push_back(nb::borrow(error.value()));
            is_stopped |= !error.matches(PyExc_Exception);
        }
    };
    is_reporting_ = true;
    try_finally(
        [&] {
            while (!is_stopped && !(reports_.empty() && postponed_.empty())) {
                std::swap(reports_, telling_);
                for (const Report& report : telling_) attempt([&] { rehearse(report); });
                telling_.clear();
                if (is_stopped || postponed_.empty()) continue;
                Actions writes = std::move(postponed_.front());
                postponed_.pop_front();
                attempt([&] { replay(writes); });
            }
        },
        [&] { is_reporting_ = false, telling_.clear(), postponed_.clear(); });
    if (errors.empty()) return;
    nb::list all;
    for (nb::handle error : errors) all.append(error);
    self().attr("raise_first")(all);
}

void Session::rehearse(const Report& report) {
    Watcher* watcher = watchers.find(report.watcher);
    if (!watcher) return;  // an earlier callback has unsubscribed it
    nb::object call = watcher->call;
    begin();
    rehearses = true;
    try_finally(
        [&] { wants_shield_ ? self().attr("call_out")(call, report.change) : call(report.change); },
        [&] {
            rehearses = false;
            try {
                if (mark()) {
                    Unstoppable unstoppable;
                    Account::Leniency leniency(kernel.account);
                    rewind(0), forget();
                }
            } catch (...) {
                rollback();
                throw;
            }
            commit();  // what it has declared, registered or dropped
        });
}

void Session::replay(const Actions& writes) {
    begin();
    try {
        for (nb::handle write : writes) write();
    } catch (...) {
        rollback();
        throw;
    }
    commit();
}

int Session::traverse(visitproc visit, void* arg) const {
    for (const nb::object* held : {&keeper, &guard, &clock}) Py_VISIT(held->ptr());
    for (const Undo& undo : undos_) Py_VISIT(undo.action.ptr());
    for (nb::handle sequel : sequels_) Py_VISIT(sequel.ptr());
    if (int result = watchers.traverse(visit, arg)) return result;
    return writer.traverse(visit, arg);
}

}  // namespace fologic
