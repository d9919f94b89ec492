// Only a text needs work. Python's hash of an exact number is the same in every process.
#include "tables/fingerprint.hpp"

#include "tables/values.hpp"

namespace fologic {

namespace {

uint64_t print_of_text(PyObject* text) {
    TextPrint print;
    for (Py_ssize_t i = 0; i < PyUnicode_GET_LENGTH(text); ++i)
        print.add(PyUnicode_READ_CHAR(text, i));
    return print.bits();
}

}  // namespace

uint64_t Values::fingerprint(Id id) const {
    return at(id).form() == Form::text ? print_of_text(at(id).shown) : uint64_t(at(id).bits);
}

uint64_t Values::fingerprint(nb::handle value) const {
    Key key = key_of(value.ptr());
    return key.form == Form::text ? print_of_text(key.shown.ptr()) : uint64_t(key.bits);
}

uint64_t Values::fingerprint(const Column& column, size_t row) const {
    const Cell& cell = column[row];
    if (cell.tag == Cell::Tag::object) return fingerprint(column.held(cell));
    if (cell.tag != Cell::Tag::text) return uint64_t(hint(column, row).bits);
    TextPrint print;
    print.add(column.text(cell));
    return print.bits();
}

}  // namespace fologic
