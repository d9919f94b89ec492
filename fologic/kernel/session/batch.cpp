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
    return batch.changed;
}

inline void Writer::write_row(Verb verb, const Target& to, nb::handle row, Batch& batch) {
    Arguments given{};
    if (!batch.unpacked.take(row, given) &&
        (flush(), !batch.unpacked.take(to.owner.attr("copy")(row), given)))
        throw std::logic_error("not a row");
    advance(to, batch, session_.kernel.with_room([&] { return attempt(verb, to, given, &batch); }));
}

/// Like any other row, one with a type that is new to its column goes through the owner.
[[gnu::noinline, gnu::flatten]] void Writer::write_chunk(Verb verb, const Target& to,
                                                         const Chunk& chunk, Batch& batch) {
    const Relation& relation = *to.relation;
    Values& values = session_.kernel.state().values;
    const auto& columns = chunk.columns;
    size_t width = columns.size();
    auto is_familiar = [&](size_t row) {
        for (size_t i = 0; i < width; ++i) {
            const Cell& cell = (*columns[i])[row];
            bool is_object = cell.tag == Cell::Tag::object;
            Type type = is_object ? values.type_of(columns[i]->held(cell).ptr()) : cell.type();
            if (!(type & relation.accepted[i])) return false;
        }
        return true;
    };
    auto is_direct = [&](size_t row) {
        return verb == Verb::insert && width == relation.width() && is_familiar(row);
    };

    bool could_wait = std::exchange(batch.may_wait, true);
    Holding held(values);
    for (size_t row = 0, end; row < chunk.size; row = end, held.clear()) {
        for (end = row; end < std::min(row + fetched_at_once, chunk.size) && is_direct(end);) ++end;
        if (end == row) {
            write_row(verb, to, chunk.row(end++), batch);
            continue;
        }
        session_.kernel.with_room([&] {
            Kernel::Visit state(session_.kernel);
            return held.clear(), held.add(chunk, row, end), true;
        });
        for (size_t i = 0; i < end - row; ++i) relation.tables[0]->prefetch(held.ids() + i * width);
        for (size_t i = 0; i < end - row; ++i)
            advance(to, batch, session_.kernel.with_room([&] {
                Kernel::Visit state(session_.kernel);
                return insert(to, held.ids() + i * width, &batch);
            }));
    }
    flush();
    batch.may_wait = could_wait;
}

inline void Writer::advance(const Target& to, Batch& batch, bool has_changed) {
    if ((batch.changed += has_changed) == batch.large)
        batch.large = SIZE_MAX, flush(), to.owner.attr("suspend_views")();
    if (session_.kernel.review_is_due()) flush(), session_.review();
}

}  // namespace fologic
