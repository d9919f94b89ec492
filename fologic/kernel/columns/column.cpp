#include "columns/column.hpp"

namespace fologic {

nb::object Column::object(size_t row) const {
    const Cell& cell = cells_[row];
    if (cell.tag == Cell::Tag::object) return nb::borrow(held(cell));
    if (cell.tag != Cell::Tag::text) return cell.object();
    PyObject* decoded = PyUnicode_DecodeUTF8(text(cell).data(), cell.size, nullptr);
    if (!decoded) throw nb::python_error();
    return nb::steal(decoded);
}

Cell Column::keep(std::string_view utf8) {
    if (utf8.size() > UINT32_MAX) throw std::bad_alloc();
    Cell cell{Cell::Tag::text, 0, uint32_t(utf8.size()), int64_t(texts_.size())};
    texts_.append(utf8);
    return cell;
}

Cell Column::keep(nb::handle value) {
    if (value.is_none()) return {};
    objects_.push_back(nb::borrow(value));
    return Cell::of(Cell::Tag::object, int64_t(objects_.size() - 1));
}

Cell Column::copy(const Column& other, size_t row) {
    const Cell& cell = other[row];
    if (cell.tag == Cell::Tag::text) return keep(other.text(cell));
    return cell.tag == Cell::Tag::object ? keep(other.held(cell)) : cell;
}

bool Column::try_add(PyObject* value) {
    if (PyLong_CheckExact(value)) {
        int overflowed;
        int64_t number = PyLong_AsLongLongAndOverflow(value, &overflowed);
        if (!overflowed) cells_.emplace_back() = Cell::of(Cell::Tag::integer, number);
        return !overflowed;
    }
    if (PyUnicode_CheckExact(value)) {
        Py_ssize_t size;
        const char* utf8 = PyUnicode_AsUTF8AndSize(value, &size);
        if (!utf8) return PyErr_Clear(), false;  // it has a lone surrogate
        return add(keep(std::string_view(utf8, size_t(size)))), true;
    }
    std::optional<Cell> cell = Cell::of_object(value);
    if (cell) add(*cell);
    return cell.has_value();
}

void Column::add_plain(nb::handle value) {
    if (!try_add(value.ptr())) add(keep(value));
}

Chunk Chunk::of_width(size_t width) {
    Chunk chunk{0, {}};
    while (chunk.columns.size() < width) chunk.columns.push_back(std::make_shared<Column>());
    return chunk;
}

Chunk Chunk::rows(const std::vector<uint32_t>& places) const {
    if (places.size() == size) return {size, columns};
    Chunk some = of_width(columns.size());
    for (size_t i = 0; i < columns.size(); ++i) {
        Column& column = *some.columns[i];
        column.reserve(places.size());
        for (uint32_t row : places) column.add(column.copy(*columns[i], row));
    }
    some.size = places.size();
    return some;
}

nb::tuple Chunk::row(size_t number) const {
    nb::list cells;
    for (const auto& column : columns) cells.append(column->object(number));
    return nb::tuple(cells);
}

}  // namespace fologic
