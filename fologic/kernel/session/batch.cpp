// Writing many rows, from Python's objects or from columns.
#include "session/batch.hpp"

#include "session/session.hpp"

namespace fologic {

namespace {

constexpr size_t look_ahead = 6, fetched_at_once = 32;  // rows

/// A batch looks its values up at random in a large table, so it asks for their places early.
void prefetch(const Values& values, nb::handle rows, size_t position) {
    if (!values.is_large() || !PyList_CheckExact(rows.ptr()) ||
        position >= size_t(Py_SIZE(rows.ptr())))
        return;
    PyObject* row = PyList_GET_ITEM(rows.ptr(), position);
    if (!PyTuple_CheckExact(row)) return;
    for (Py_ssize_t i = 0; i < Py_SIZE(row); ++i) values.prefetch(PyTuple_GET_ITEM(row, i));
}

}  // namespace

[[gnu::flatten]] size_t Writer::write_many(Verb verb, nb::handle name, nb::handle rows,
                                           size_t large, nb::handle repeats) {
    Kernel& kernel = session_.kernel;
    Account::Scope scope(kernel.account);
    const Target& to = target(name);
    Batch batch(*to.relation, large, !repeats.is_none());
    batch.may_wait = PyList_CheckExact(rows.ptr()) || PyTuple_CheckExact(rows.ptr());
    size_t ahead = look_ahead;
    nb::handle chunk_type = nb::type<Chunk>();
    for (nb::handle row : rows) {
        prefetch(kernel.state().values, rows, ahead++);
        if (row.type().is(chunk_type)) write_chunk(verb, to, nb::cast<const Chunk&>(row), batch);
        else write_row(verb, to, row, batch);
    }
    flush();
    if (!repeats.is_none())
        batch.list_repeats(kernel.state().values, to.relation->width(),
                           nb::cast<nb::list>(repeats));
    return batch.counted;
}

void Writer::write_row(Verb verb, const Target& to, nb::handle row, Batch& batch) {
    Arguments given{};
    if (!batch.unpacked.take(row, given) &&
        (flush(), !batch.unpacked.take(to.owner.attr("copy")(row), given)))
        throw std::logic_error("not a row");
    advance(to, batch, session_.kernel.with_room([&] { return attempt(verb, to, given, &batch); }));
}

/// Like any other row, one with a type that is new to its column goes through the owner. A row with
/// a mark is treated as that says, and has been checked unless it brings such a type.
[[gnu::noinline, gnu::flatten]] void Writer::write_chunk(Verb verb, const Target& to,
                                                         const Chunk& chunk, Batch& batch) {
    const Relation& relation = *to.relation;
    Values& values = session_.kernel.state().values;
    size_t width = chunk.columns.size();
    Mark usual{verb == Verb::insert ? Mark::insert : Mark::erase};
    auto is_direct = [&](size_t row) {
        bool is_checked = chunk.mark(row).action() != Mark::insert && width == relation.width();
        return is_checked || is_familiar(relation, values, chunk, row);
    };

    bool could_wait = std::exchange(batch.may_wait, true);
    Holding held(values);
    for (size_t row = 0, end; row < chunk.size; row = end, held.clear()) {
        for (end = row; end < std::min(row + fetched_at_once, chunk.size) && is_direct(end);) ++end;
        if (end == row) {
            batch.mark = chunk.mark(row, usual);
            write_row(batch.mark.action() == Mark::insert ? Verb::insert : Verb::erase, to,
                      chunk.row(end++), batch);
            continue;
        }
        uint32_t unknown = 0;
        session_.kernel.with_room([&] {
            Kernel::Visit state(session_.kernel);
            return held.clear(), unknown = held.add(chunk, row, end, usual), true;
        });
        for (size_t i = 0; i < end - row; ++i) relation.tables[0]->prefetch(held.ids() + i * width);
        for (size_t i = 0; i < end - row; ++i) {
            batch.mark = chunk.mark(row + i, usual);
            advance(to, batch, session_.kernel.with_room([&] {
                Kernel::Visit state(session_.kernel);
                Id* ids = held.ids() + i * width;
                if (batch.mark.action() == Mark::insert) return insert(to, ids, &batch);
                return erase(to, ids, !(unknown >> i & 1), batch, chunk, row + i);
            }));
        }
    }
    flush();
    batch.may_wait = could_wait;
}

/// During a visit. Unless the row `is_known`, a null stands for each value that is not held.
bool Writer::erase(const Target& to, Id* ids, bool is_known, Batch& batch, const Chunk& chunk,
                   size_t row) {
    const Relation& relation = *to.relation;
    State& state = session_.kernel.state();
    if (batch.mark.action() == Mark::erase && !is_known) return false;
    state.store.make_way(relation, ids);
    if (batch.mark.action() != Mark::erase) {
        const Id* held = relation.holder_of_key(ids).second;  // no key has a null
        if (!held) return false;
        if (batch.mark.action() == Mark::evict && batch.has(ids))
            to.owner.attr("clash")(from_row(state.values, held, relation.width()), chunk.row(row));
        Id older[max_width];
        std::copy_n(held, relation.width(), older);
        return state.store.write(relation, older, false, true);
    }
    return state.store.write(relation, ids, false, true);
}

inline void Writer::advance(const Target& to, Batch& batch, bool has_changed) {
    batch.counted += has_changed && !batch.mark.is(Mark::copy);
    if ((batch.changed += has_changed) == batch.large)
        batch.large = SIZE_MAX, flush(), to.owner.attr("suspend_views")();
    if (session_.kernel.review_is_due()) flush(), session_.review();
}

}  // namespace fologic
