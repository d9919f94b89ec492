#include "bindings/kernel.hpp"

namespace fologic {

namespace {

const void* this_thread() { return &Account::current; }  // each has its own

/// Anything but a tuple or a list gets a size that no relation has.
Cells cells_of(nb::handle row) {
    if (!PyTuple_CheckExact(row.ptr()) && !PyList_CheckExact(row.ptr())) return {nullptr, SIZE_MAX};
    return {PySequence_Fast_ITEMS(row.ptr()), size_t(Py_SIZE(row.ptr()))};
}

}  // namespace

State::State(nb::object normalise, nb::object less)
    : values(std::move(normalise), std::move(less)) {
    meter.poll = [] {
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
    };
}

Kernel::Kernel(nb::object normalise, nb::object less) {
    Account::Scope scope(account);
    state_.emplace(std::move(normalise), std::move(less));
}

Kernel::Visit::Visit(Kernel& kernel) : kernel_(kernel), scope_(kernel.account) {
    if (!kernel.state_) throw std::domain_error("the database is closed");
    if (kernel.visitor_)
        throw std::domain_error("the database was used from inside one of its own updates");
    if (kernel.state_->network.broken)
        throw std::domain_error("memory ran out while an update was being undone");
    kernel.visitor_ = this_thread();
}

void Kernel::close() {
    if (visitor_)
        throw std::domain_error("the database was closed from inside one of its own updates");
    Account::Scope scope(account);
    names_.clear(), recent_name_.reset();
    state_.reset();
}

bool Kernel::hold() {
    if (visitor_ && visitor_ != this_thread()) return false;
    holder_ = this_thread();
    return true;
}

bool Kernel::is_available() const {
    return state_ && !is_guarded && !visitor_ && (!holder_ || holder_ == this_thread());
}

// Relations

void Kernel::add_relation(nb::handle name, uint32_t whole, uint32_t holed, Columns key) {
    Visit state(*this);
    Relation added{{&state->network.at(whole), &state->network.at(holed)}, std::move(key), {}, {}};
    added.accepted.resize(added.width());
    if (!added.key.empty())
        for (int i : {0, 1}) added.by_key[i] = IndexUse(added.tables[i]->index(added.key));
    names_[name] = nb::capsule(&(state->relations[whole] = std::move(added)));
}

void Kernel::remove_relation(nb::handle name) {
    Visit state(*this);
    state->relations.erase(relation(name).tables[0]->number);
    nb::del(names_[name]), recent_name_.reset();
}

Relation* Kernel::find_relation(nb::handle name) const {
    if (name.is(recent_name_)) return recent_;
    PyObject* address = PyDict_GetItem(names_.ptr(), name.ptr());
    if (!address) return nullptr;
    recent_name_ = nb::borrow(name);
    return recent_ = static_cast<Relation*>(PyCapsule_GetPointer(address, nullptr));
}

Relation& Kernel::relation(nb::handle name) const {
    if (Relation* found = find_relation(name)) return *found;
    throw std::domain_error("the database is closed");
}

// Updates

inline bool Kernel::accepts(const Relation& relation, Cells row) const {
    if (row.size != relation.width()) return false;
    for (size_t i = 0; i < row.size; ++i)
        if (!(state_->values.type_of(row.data[i]) & relation.accepted[i])) return false;
    return true;
}

bool Kernel::write(const Relation& relation, Cells row, bool insert) {
    State& state = *state_;
    if (!insert) {
        Id ids[max_width];
        for (size_t i = 0; i < row.size; ++i)
            if ((ids[i] = state.values.find(row.data[i])) == none) return false;
        return state.store.write(relation, ids, false);
    }
    struct Release {
        Holding& row;
        ~Release() { row.clear(); }
    } release{state.row};
    for (size_t i = 0; i < row.size; ++i) state.row.add(row.data[i]);
    return state.store.write(relation, state.row.ids(), true);
}

bool Kernel::write(nb::handle name, nb::handle row, bool insert) {
    Visit state(*this);
    if (cells_of(row).size != relation(name).width()) throw std::logic_error("not a row");
    return write(relation(name), cells_of(row), insert);
}

std::optional<bool> Kernel::try_write(nb::handle name, Cells row, bool insert) {
    if (!is_available() || review_is_due()) return {};
    const Relation* found = find_relation(name);
    if (!found || (!in_transaction && (found->attended || holder_))) return {};
    Visit state(*this);
    if (!accepts(*found, row)) return {};
    size_t mark = state->store.mark();
    bool changed;
    try {
        changed = write(*found, row, insert);
    } catch (...) {
        state->store.rollback(mark);
        if (!in_transaction) state->store.commit();
        throw;
    }
    if (!in_transaction) state->store.commit();
    return changed;
}

std::optional<Weight> Kernel::try_read(int64_t table) const noexcept {
    const Node* node = is_available() ? state_->network.find(size_t(table)) : nullptr;
    if (!node || node->stale || state_->network.broken) return {};
    return node->scalar();
}

size_t Kernel::write_many(nb::handle name, nb::handle rows, bool insert, nb::handle helper,
                          size_t large) {
    Account::Scope scope(account);
    const Relation& target = relation(name);
    KeySet keys(uint32_t(target.key.size()));  // those of this batch
    size_t changed = 0;
    uint64_t pause_at = review_at;
    for (nb::handle given : rows) {
        nb::object row = nb::borrow(given);
        if (!state_ || !accepts(target, cells_of(row))) row = helper.attr("admit")(row);
        nb::object older;
        {
            Visit state(*this);
            if (insert && !target.key.empty()) {
                Holding ids(state->values);
                std::vector<Id> key;
                for (nb::handle cell : row) ids.add(cell.ptr());
                for (uint32_t column : target.key) key.push_back(ids.ids()[column]);
                if (keys.find(key.data()) == none) keys.add(key.data());
                else if (auto [table, held] = target.holder_of_key(ids.ids());
                         table && !std::equal(held, held + target.width(), ids.ids()))
                    older = from_row(state->values, held, target.width());
                if (!older.is_valid()) changed += state->store.write(target, ids.ids(), true);
            } else {
                changed += write(target, cells_of(row), insert);
            }
        }
        if (older.is_valid()) helper.attr("clash")(older, row);
        if (changed == large) large = SIZE_MAX, helper.attr("grow")();
        if (state_ && state_->meter.effort >= pause_at)
            helper.attr("pause")(), pause_at = review_at;
    }
    return changed;
}

nb::object Kernel::row_with_key(nb::handle name, nb::handle row) {
    Visit state(*this);
    const Relation& target = relation(name);
    std::vector<Id> ids(target.width());
    for (uint32_t column : target.key)
        if ((ids[column] = state->values.find(nb::object(row[column]).ptr())) == none)
            return nb::none();
    auto [table, held] = target.holder_of_key(ids.data());
    return table ? from_row(state->values, held, target.width()) : nb::none();
}

}  // namespace fologic
