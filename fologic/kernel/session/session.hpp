// Transactions: the lock, savepoints, undoing, committing, and the callbacks that follow a commit.
#pragma once

#include <deque>

#include "session/lock.hpp"
#include "session/watchers.hpp"
#include "session/writes.hpp"

namespace fologic {

/// Like Python's, and unlike a destructor, `end` may throw.
template <class Body, class End>
void try_finally(Body body, End end) {
    try {
        body();
    } catch (...) {
        end();
        throw;
    }
    end();
}

/// The store journals changes to rows. Any other change leaves an undo here.
///
/// All callbacks of a commit must find the state that it left, yet each should see its own writes
/// work. So a callback *rehearses*: its writes are undone when it returns, and run again later.
///
/// Ctrl-C strikes only where Python runs, and an exception from there undoes the transaction. Only
/// Python's own bookkeeping cannot be stopped half way, and `shield` comes before it.
///
/// `engine/session.py` extends this class with the methods that it calls on `self()`.
class Session {
public:
    explicit Session(nb::object its_kernel)
        : kernel(nb::cast<Kernel&>(its_kernel)), kernel_object_(std::move(its_kernel)) {}

    Kernel& kernel;
    Watchers watchers{kernel};
    Writer writer{*this};

    nb::object keeper = nb::none();   // has the last word on each commit
    nb::object guard = nb::none();    // is called before each change, and may refuse it
    nb::object refusal = nb::none();  // the answer to every call, in a forked child
    nb::object clock = nb::none();    // is called before an outermost transaction or read
    bool rehearses = false;

    void lock();
    void unlock();
    void lock_to_read(bool shielded);
    bool can_read_unlocked() const {
        return lock_.is_available() && refusal.is_none() && clock.is_none();
    }
    /// Under the lock. Transactions and callbacks hold it too, so in those time stands still.
    void keep_time() {
        if (!clock.is_none() && lock_.is_last_hold()) [[unlikely]]
            call_clock();
    }
    bool after_fork();  // whether no other thread had the lock
    void close();

    /// Holds Ctrl-C back from Python's bookkeeping, until the lock is let go.
    void shield();

    size_t depth() const { return savepoints_.size() - rehearses; }
    void begin();
    void commit();
    void rollback();
    void checkpoint();
    void on_rollback(nb::object undo);
    void on_commit(nb::object sequel);

    /// Changes rows, all or nothing. In a callback, `again` gives what does the same later.
    template <class Change, class Again>
    void write(Change change, Again again) {
        begin();
        try {
            change();
            if (rehearses) writes_.push_back(again());
        } catch (...) {
            rollback();
            throw;
        }
        commit();
    }

    void review();
    nb::object self() { return nb::find(this); }
    int traverse(visitproc visit, void* arg) const;

private:
    struct Savepoint {
        size_t journal, undos, sequels, writes;
    };
    struct Undo {
        size_t journal;  // its length then
        nb::object action;
    };
    using Actions = std::vector<nb::object>;

    size_t mark() const { return kernel.state().store.mark(); }
    void require_usable() const;
    void call_clock();
    void refresh();
    void conclude();
    void leave();
    void rewind(size_t mark);
    void forget();
    void tell_subscribers();
    void rehearse(const Report& report);
    void replay(const Actions& writes);

    nb::object kernel_object_;
    Lock lock_;
    bool wants_shield_ = false, has_raised_shield_ = false, is_reporting_ = false;
    std::vector<Savepoint> savepoints_;
    std::vector<Undo> undos_;
    Actions sequels_;
    Actions writes_;  // of the transaction that is being rehearsed
    std::deque<Actions> postponed_;
    std::vector<Report> reports_, telling_;
    std::vector<uint64_t> stirred_;
};

}  // namespace fologic
