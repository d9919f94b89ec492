// The kernel as Python sees it. `_native.pyi` documents each method.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "bindings/convert.hpp"
#include "network/store.hpp"

namespace fologic {

/// Everything that is charged to one account.
struct State {
    State(nb::object normalise, nb::object less, nb::object poll);

    Meter meter;
    Values values;
    Network network{values, meter};
    Store store{values, network};
    std::map<uint32_t, Relation> relations;  // by the number of the table without nulls
    std::map<uint64_t, std::unique_ptr<Program>> listings;
    Holding row{values};  // the one being inserted
    uint64_t last_listing = 0;
};

/// It is used under the lock of its session.
class Kernel {
public:
    Kernel(nb::object normalise, nb::object less, nb::object poll);
    Kernel(const Kernel&) = delete;
    ~Kernel() { close(); }

    /// Each call runs inside one: it selects the account, and refuses to be entered twice.
    class Visit {
    public:
        explicit Visit(Kernel& kernel) : kernel_(kernel), scope_(kernel.account) {
            if (!kernel.is_ready()) kernel.refuse();
            kernel.is_visited_ = true;
        }
        ~Visit() { kernel_.is_visited_ = false; }
        State* operator->() const { return &*kernel_.state_; }

    private:
        Kernel& kernel_;
        Account::Scope scope_;
    };

    void close();
    bool is_closed() const { return !state_; }
    bool is_ready() const { return state_ && !is_visited_ && !state_->network.broken; }
    [[noreturn, gnu::cold]] void refuse() const;  // with the reason why it is not ready

    /// Of a kernel that is not closed, for what allocates nothing.
    State& state() { return *state_; }

    Relation& add_relation(uint32_t whole, uint32_t holed, Columns key);
    void remove_relation(Relation& relation);
    bool drop_spares();
    std::optional<Weight> try_read(int64_t table) const noexcept;

    /// Rows have a better claim on memory than the indexes that are kept for searches.
    template <class Write>
    bool with_room(Write write) {
        for (size_t mark = state_->store.mark();;) {
            try {
                return write();
            } catch (const std::bad_alloc&) {
                if (!drop_spares()) throw;
                Visit(*this)->store.rollback(mark);
            }
        }
    }

    Account account;
    bool is_stale = false;       // some tables wait to be filled again
    uint64_t types_version = 1;  // grows whenever a column's types change
    uint64_t review_at = UINT64_MAX;

    uint64_t version() const { return state_ ? state_->store.version : UINT64_MAX; }
    bool review_is_due() const { return state_ && state_->meter.effort >= review_at; }

private:
    std::optional<State> state_;
    bool is_visited_ = false;
};

}  // namespace fologic
