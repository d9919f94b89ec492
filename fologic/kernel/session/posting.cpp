// Rows that are checked like any others, but become the cells of a chunk, for shards to store.
#include "session/batch.hpp"
#include "session/row.hpp"
#include "session/session.hpp"

namespace fologic {

namespace {

/// The rows of a long list are not in the cache, and nor are their values.
template <class Visit>
void each_item(nb::handle items, Visit visit) {
    if (!PyList_CheckExact(items.ptr())) {
        for (nb::handle item : items) visit(item);
        return;
    }
    PyObject* list = items.ptr();
    for (Py_ssize_t at = 0; at < Py_SIZE(list); ++at) {
        if (at + 16 < Py_SIZE(list)) {
            fetch_soon(PyList_GET_ITEM(list, at + 16));
            if (PyObject* row = PyList_GET_ITEM(list, at + 8); PyTuple_CheckExact(row))
                for (Py_ssize_t i = 0; i < Py_SIZE(row); ++i) fetch_soon(PyTuple_GET_ITEM(row, i));
        }
        visit(nb::borrow(PyList_GET_ITEM(list, at)));
    }
}

/// False unless it is a whole row whose values are cells, of types that their columns have had.
bool add_familiar(Chunk& chunk, Mark mark, const Relation& relation, PyObject* row) {
    if (!PyTuple_CheckExact(row) || size_t(Py_SIZE(row)) != relation.width()) return false;
    return chunk.add(mark, [&](Column& column, size_t i) {
        return column.try_add(PyTuple_GET_ITEM(row, i)) &&
               column[chunk.size].type() & relation.accepted[i];
    });
}

}  // namespace

void Writer::post(nb::handle name) {
    Target& to = target(name);
    to.posted = std::make_unique<Chunk>(Chunk::of_width(to.relation->width()));
}

nb::list Writer::take_posted() {
    nb::list taken;
    if (!outbox.rows) return taken;
    for (auto [name, address] : addresses_) {
        Chunk* chunk = target(name).posted.get();
        if (chunk && chunk->size)
            taken.append(nb::make_tuple(
                name, std::exchange(*chunk, Chunk::of_width(chunk->columns.size()))));
    }
    outbox.rows = 0;
    return taken;
}

[[gnu::noinline]] void Writer::send_if_due() {
    if (outbox.rows >= outbox.capacity || (outbox.is_awaited && !session_.depth()))
        nb::object{outbox.send}();
}

[[gnu::flatten]] Chunk Writer::pack(Verb verb, nb::handle name, nb::handle rows) {
    Account::Scope scope(session_.kernel.account);
    const Target& to = target(name);
    Chunk chunk = Chunk::of_width(to.relation->width());
    if (PyList_CheckExact(rows.ptr()))
        for (const auto& column : chunk.columns) column->reserve(nb::len(rows));
    Batch batch(*to.relation, SIZE_MAX, false);
    batch.packed = &chunk;
    Mark mark{verb == Verb::insert ? Mark::insert : Mark::erase};
    each_item(rows, [&](nb::handle item) {
        if (add_familiar(chunk, mark, *to.relation, item.ptr())) return;
        if (nb::isinstance<Chunk>(item)) post_chunk(verb, to, nb::cast<const Chunk&>(item), batch);
        else write_row(verb, to, item, batch);
    });
    return chunk;
}

/// A value that a shard would refuse is refused here, as it is made plain.
[[gnu::noinline]] void Writer::post_row(Chunk& chunk, Mark mark, const Row& row) {
    Kernel::Visit state(session_.kernel);
    chunk.add(mark, [&](Column& column, size_t i) {
        if (!column.try_add(row[i] ? row[i] : Py_None))
            column.add_plain(state->values.plain(row[i]));
        return true;
    });
    if (mark.is(Mark::lone)) ++outbox.rows, ++state->store.version;
}

[[gnu::noinline]] void Writer::post_chunk(Verb verb, const Target& to, const Chunk& chunk,
                                          Batch& batch) {
    const Values& values = session_.kernel.state().values;
    Mark mark{verb == Verb::insert ? Mark::insert : Mark::erase};
    for (size_t row = 0; row < chunk.size; ++row) {
        auto is_object = [&](const auto& column) {
            return (*column)[row].tag == Cell::Tag::object;
        };
        if (!is_familiar(*to.relation, values, chunk, row) ||
            std::any_of(chunk.columns.begin(), chunk.columns.end(), is_object))
            write_row(verb, to, chunk.row(row), batch);
        else
            batch.packed->add(mark, [&](Column& column, size_t i) {
                return column.add(column.copy(*chunk.columns[i], row)), true;
            });
    }
}

}  // namespace fologic
