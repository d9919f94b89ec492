#include "bindings/columns.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/vector.h>

#include "bindings/kernel.hpp"
#include "columns/buffers.hpp"

namespace fologic {

namespace {

void bind_column(nb::module_& module) {
    nb::class_<Column>(module, "Column")
        .def("__init__",
             [](Column* self, nb::iterable values) {
                 Column column;
                 for (nb::handle value : values) column.add(column.keep(value));
                 new (self) Column(std::move(column));
             })
        .def_static("counting",
                    [](int64_t first, size_t size) {
                        Column column;
                        for (size_t i = 0; i < size; ++i)
                            column.add(Cell::of(Cell::Tag::integer, first + int64_t(i)));
                        return column;
                    })
        .def("__len__", &Column::size)
        .def("values",
             [](const Column& column) {
                 nb::list values;
                 for (size_t row = 0; row < column.size(); ++row) values.append(column.object(row));
                 return values;
             })
        .def_prop_ro("types", [](const Column& column) {
            nb::set types;
            uint32_t tags = 0;
            for (size_t row = 0; row < column.size(); ++row) {
                uint32_t bit = 1u << uint8_t(column[row].tag);
                if (!(tags & bit) || column[row].tag == Cell::Tag::object)
                    types.add(column.object(row).type());
                tags |= bit;
            }
            return types;
        });
}

/// For each of the rows, the number of the first that equals it in the chunk.
std::vector<std::optional<size_t>> find_rows(Kernel& kernel, const Chunk& chunk,
                                             const std::vector<nb::tuple>& rows) {
    Kernel::Visit state(kernel);
    Values& values = state->values;
    size_t width = chunk.columns.size();
    std::vector<std::optional<size_t>> found;
    std::vector<std::vector<Values::Hint>> wanted;
    for (const nb::tuple& row : rows) {
        if (row.size() != width) throw std::logic_error("not a row");
        auto& hints = wanted.emplace_back();
        for (nb::handle value : row) hints.push_back(values.hint(value));
    }
    found.resize(rows.size());
    for (size_t number = 0; number < chunk.size && width > 0; ++number) {
        Values::Hint first = values.hint(*chunk.columns[0], number);
        for (size_t i = 0; i < rows.size(); ++i) {
            bool is_same = !found[i] && first == wanted[i][0];
            for (size_t c = 1; is_same && c < width; ++c)
                is_same = values.hint(*chunk.columns[c], number) == wanted[i][c];
            for (size_t c = 0; is_same && c < width; ++c)
                is_same = values.find(chunk.columns[c]->object(number).ptr()) ==
                          values.find(rows[i][c].ptr());
            if (is_same) found[i] = number;
        }
    }
    return found;
}

/// Of plain values.
Chunk chunk_of(const std::vector<nb::tuple>& rows, size_t width) {
    Chunk chunk = Chunk::of_width(width);
    for (const nb::tuple& row : rows)
        chunk.add({}, [&](Column& column, size_t i) {
            return column.add_plain(nb::object(row[i])), true;
        });
    return chunk;
}

}  // namespace

void bind_columns(nb::module_& module) {
    prepare_cells();
    bind_column(module);
    nb::class_<Chunk>(module, "Chunk")
        .def("__init__",
             [](Chunk* self, size_t size, std::vector<std::shared_ptr<Column>> columns) {
                 for (const auto& column : columns)
                     if (!column || column->size() != size)
                         throw std::logic_error("not a cell for each row");
                 new (self) Chunk{size, std::move(columns)};
             })
        .def_static("of", &chunk_of)
        .def("__getstate__", &to_buffers)
        .def("__setstate__",
             [](Chunk* self, nb::tuple buffers) { new (self) Chunk(from_buffers(buffers)); })
        .def_prop_ro("marks",
                     [](const Chunk& c) { return nb::bytes(c.marks.data(), c.marks.size()); })
        .def("__len__", [](const Chunk& chunk) { return chunk.size; })
        .def("__getitem__",
             [](const Chunk& chunk, size_t number) {
                 if (number >= chunk.size) throw nb::index_error();
                 return chunk.row(number);
             })
        .def_ro("columns", &Chunk::columns);
    module.def("find_rows", &find_rows);
}

}  // namespace fologic
