// Writing one row. `batch.cpp` does many.
#include "session/writes.hpp"

#include "session/batch.hpp"
#include "session/records.hpp"
#include "session/row.hpp"
#include "session/session.hpp"

namespace fologic {

[[gnu::noinline]] nb::tuple Arguments::by_position() const {
    nb::list result;
    for (size_t i = 0; i < positional; ++i) result.append(nb::handle(values[i]));
    return nb::tuple(result);
}

[[gnu::noinline]] nb::dict Arguments::by_name() const {
    nb::dict result;
    for (size_t i = 0; i < named; ++i) result[names[i]] = nb::handle(values[positional + i]);
    return result;
}

namespace {

/// The ids of the row that is being inserted, held for as long as that takes.
class Interned {
public:
    explicit Interned(Holding& ids) : ids_(ids) {}
    Interned(const Interned&) = delete;
    ~Interned() { ids_.clear(); }
    Holding* operator->() const { return &ids_; }

private:
    Holding& ids_;
};

}  // namespace

// Relations

void Writer::add(nb::handle name, nb::object owner, nb::tuple columns, Relation& relation) {
    Target added{&relation, std::move(owner), std::move(columns), {}};
    for (size_t i = 0; i < added.columns.size(); ++i)
        added.positions[nb::object(added.columns[i])] = i;
    addresses_[name] = nb::capsule(&(targets_[&relation] = std::move(added)));
}

void Writer::remove(nb::handle name) {
    auto removed = targets_.extract(target(name).relation);
    nb::del(addresses_[name]), recent_name_.reset();
}

void Writer::clear() {
    addresses_.clear(), recent_name_.reset(), outbox.rows = 0;
    std::exchange(targets_, {});
}

Writer::Target& Writer::target(nb::handle name) {
    if (name.is(recent_name_)) return *recent_;
    PyObject* address = PyDict_GetItem(addresses_.ptr(), name.ptr());
    if (!address) {
        session_.self().attr("find_relation")(name);
        throw std::logic_error("no such relation");
    }
    recent_name_ = nb::borrow(name);
    return *(recent_ = static_cast<Target*>(PyCapsule_GetPointer(address, nullptr)));
}

int Writer::traverse(visitproc visit, void* arg) const {
    for (const auto& [relation, target] : targets_) Py_VISIT(target.owner.ptr());
    Py_VISIT(outbox.send.ptr());
    return 0;
}

// Writing. It is many small calls, which cost as much as their work unless they are flattened.

[[gnu::flatten]] bool Writer::write(Verb verb, nb::handle name, const Arguments& given) {
    bool changed = false;
    session_.write(
        [&] {
            const Target& to = target(name);
            changed = session_.kernel.with_room([&] { return attempt(verb, to, given, nullptr); });
        },
        [&] {
            nb::object values = given.by_position();
            if (given.positional == 1 && !given.named)  // it may be a whole row, which may change
                values = target(name).owner.attr("arranged")(values, nb::dict(), false);
            return nb::module_::import_("functools")
                .attr("partial")(session_.self().attr("write"), int(verb), name, values,
                                 given.by_name());
        });
    if (outbox.rows) send_if_due();
    return changed;
}

/// Before Python is entered, where anything may be read or written.
[[gnu::noinline]] void Writer::flush() {
    Kernel& kernel = session_.kernel;
    while (kernel.state().store.is_waiting()) {
        try {
            Kernel::Visit(kernel)->store.flush();
        } catch (const std::bad_alloc&) {
            if (!kernel.drop_spares()) throw;
        }
    }
}

bool Writer::attempt(Verb verb, const Target& to, const Arguments& given, Batch* batch) {
    Row row(to, given);
    if (verb == Verb::update) return update(to, row, given);
    bool by_key = verb == Verb::erase && row.is_key();
    if (!(by_key || row.is_whole()) || !row.is_familiar(session_.kernel.state().values))
        flush(),
            row.replace(by_key ? to.owner.attr("padded_key")(given.by_name())
                               : to.owner.attr("arranged")(given.by_position(), given.by_name(),
                                                           verb == Verb::insert));
    if (Chunk* chunk = batch ? batch->packed : to.posted.get()) {
        Mark::Action action = verb == Verb::insert ? Mark::insert
                              : by_key             ? Mark::erase_key
                                                   : Mark::erase;
        return post_row(*chunk, Mark{action}.with(batch ? 0 : Mark::lone), row), false;
    }
    return verb == Verb::insert ? insert(to, row, batch) : erase(to, row, by_key, batch);
}

bool Writer::insert(const Target& to, const Row& row, Batch* batch) {
    Kernel::Visit state(session_.kernel);
    Interned interned(state->row);
    for (size_t i = 0; i < to.relation->width(); ++i) interned->add(row[i]);
    return insert(to, interned->ids(), batch);
}

/// During a visit. No two different rows of a batch may have one key.
bool Writer::insert(const Target& to, Id* ids, Batch* batch) {
    const Relation& relation = *to.relation;
    State& state = session_.kernel.state();
    bool may_wait = batch && batch->may_wait;
    if (may_wait) state.store.make_way(relation, ids);
    const Id* held = batch && !relation.key.empty() ? relation.holder_of_key(ids).second : nullptr;
    if (held && !std::equal(held, held + relation.width(), ids) && batch->has(ids))
        to.owner.attr("clash")(from_row(state.values, held, relation.width()),
                               from_row(state.values, ids, relation.width()));
    bool changed = state.store.write(relation, ids, true, may_wait);
    if (batch) batch->note(ids);
    if (batch && !changed) batch->repeat(ids);
    return changed;
}

bool Writer::erase(const Target& to, const Row& row, bool by_key, Batch* batch) {
    const Relation& relation = *to.relation;
    Kernel::Visit state(session_.kernel);
    Id ids[max_width];
    bool may_wait = batch && batch->may_wait;
    if (by_key) {
        const Id* held = find_by_key(to, row, may_wait);
        if (!held) return false;
        std::copy_n(held, relation.width(), ids);
    } else {
        for (size_t i = 0; i < relation.width(); ++i)
            if ((ids[i] = state->values.find(row[i])) == none) return false;
        if (may_wait) state->store.make_way(relation, ids);
    }
    return state->store.write(relation, ids, false, may_wait);
}

[[gnu::noinline]] bool Writer::update(const Target& to, Row& row, const Arguments& given) {
    const Relation& relation = *to.relation;
    if (!row.has_key() || !row.is_familiar(session_.kernel.state().values)) {
        nb::object older = to.owner.attr("row_to_update")(given.by_name());
        if (older.is_none()) return false;
        row.replace(to.owner.attr("updated")(older, given.by_name()));
    }
    Kernel::Visit state(session_.kernel);
    const Id* held = find_by_key(to, row);
    if (!held) return false;
    Interned interned(state->row);
    for (size_t i = 0; i < relation.width(); ++i)
        row[i] ? interned->add(row[i]) : interned->add(held[i]);
    return state->store.write(relation, interned->ids(), true, false);
}

const Id* Writer::find_by_key(const Target& in, const Row& row, bool may_wait) {
    Id ids[max_width];
    for (uint32_t column : in.relation->key)
        if ((ids[column] = session_.kernel.state().values.find(row[column])) == none)
            return nullptr;
    if (may_wait) session_.kernel.state().store.make_way(*in.relation, ids);
    return in.relation->holder_of_key(ids).second;
}

nb::object Writer::get(nb::handle name, const Arguments& key) {
    nb::object found = nb::none();
    session_.lock();
    try_finally(
        [&] {
            const Target& from = target(name);
            Row row(from, key);
            if (!row.is_key() || !row.is_familiar(session_.kernel.state().values))
                row.replace(from.owner.attr("key_to_get")(key.by_name()));
            Kernel::Visit state(session_.kernel);
            state->meter.probe();
            if (const Id* held = find_by_key(from, row))
                found =
                    record(state->values, held, from.columns, from.relation->accepted, from.owner);
        },
        [&] { session_.unlock(); });
    return found;
}

}  // namespace fologic
