// The kernel as Python sees it. `_native.pyi` documents each method.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "bindings/convert.hpp"
#include "network/store.hpp"

namespace fologic {

struct Cells {
    PyObject* const* data;
    size_t size;
};

/// Everything that is charged to one account.
struct State {
    State(nb::object normalise, nb::object less);

    Meter meter;
    Values values;
    Network network{values, meter};
    Store store{values, network};
    std::map<uint32_t, Relation> relations;  // by the number of the table without nulls
    std::map<uint64_t, std::unique_ptr<Program>> listings;
    Holding row{values};  // the one being inserted
    uint64_t last_listing = 0;
};

/// Python's lock keeps threads apart, and tells the kernel who holds it. `try_write` and `try_read`
/// go without that lock, and so return None unless the kernel is theirs alone.
class Kernel {
public:
    Kernel(nb::object normalise, nb::object less);
    Kernel(const Kernel&) = delete;
    ~Kernel() { close(); }

    /// Each call runs inside one: it selects the account, and refuses to be entered twice.
    class Visit {
    public:
        explicit Visit(Kernel& kernel);
        ~Visit() { kernel_.visitor_ = nullptr; }
        State* operator->() const { return &*kernel_.state_; }

    private:
        Kernel& kernel_;
        Account::Scope scope_;
    };

    void close();
    bool hold();
    void let_go() { holder_ = nullptr; }

    void add_relation(nb::handle name, uint32_t whole, uint32_t holed, Columns key);
    void remove_relation(nb::handle name);
    Relation& relation(nb::handle name) const;

    std::optional<bool> try_write(nb::handle name, Cells row, bool insert);
    std::optional<Weight> try_read(int64_t table) const noexcept;
    bool write(nb::handle name, nb::handle row, bool insert);
    size_t write_many(nb::handle name, nb::handle rows, bool insert, nb::handle helper,
                      size_t large);
    nb::object row_with_key(nb::handle name, nb::handle row);

    Account account;
    bool in_transaction = false, is_guarded = false;
    uint64_t review_at = UINT64_MAX;

    uint64_t version() const { return state_ ? state_->store.version : UINT64_MAX; }
    bool review_is_due() const { return state_ && state_->meter.effort >= review_at; }

private:
    bool is_available() const;
    Relation* find_relation(nb::handle name) const;
    bool accepts(const Relation& relation, Cells row) const;
    bool write(const Relation& relation, Cells row, bool insert);

    std::optional<State> state_;
    nb::dict names_;  // each relation's address
    mutable nb::object recent_name_;
    mutable Relation* recent_ = nullptr;
    const void *holder_ = nullptr, *visitor_ = nullptr;  // threads
};

}  // namespace fologic
