#include "cells/cells.hpp"

#include <datetime.h>

namespace fologic::cells {

namespace {

nb::handle decimal_class;

nb::object checked(PyObject* made) {
    if (!made) throw nb::python_error();
    return nb::steal(made);
}

[[noreturn]] void refuse(const char* why) {
    PyErr_SetString(PyExc_ValueError, why);
    throw nb::python_error();
}

}  // namespace

void prepare() {
    PyDateTime_IMPORT;
    if (!PyDateTimeAPI) throw nb::python_error();
    decimal_class = nb::object(nb::module_::import_("decimal").attr("Decimal")).release();
}

// Writing

void Writer::value(nb::handle plain) {
    PyObject* given = plain.ptr();
    if (PyLong_CheckExact(given)) return integer(given);
    if (PyUnicode_CheckExact(given)) return tag(Tag::text), text(given);
    if (PyFloat_CheckExact(given)) return tag(Tag::real), real(PyFloat_AS_DOUBLE(given));
    if (plain.type().is(decimal_class)) return tag(Tag::decimal), text(nb::str(plain).ptr());
    if (PyDate_CheckExact(given)) return tag(Tag::date), day(given);
    if (given == Py_None) return tag(Tag::null);
    if (PyBool_Check(given)) return tag(given == Py_True ? Tag::yes : Tag::no);
    if (!PyDateTime_CheckExact(given)) throw std::logic_error("not a plain value");
    tag(PyDateTime_DATE_GET_TZINFO(given) == Py_None ? Tag::timestamp : Tag::utc_timestamp);
    day(given), time_of_day(given);
}

nb::bytes Writer::take() {
    nb::bytes taken(bytes_.data(), bytes_.size());
    bytes_.clear();
    return taken;
}

void Writer::number(uint64_t natural) {
    for (; natural >= 0x80; natural >>= 7) bytes_.push_back(char(natural | 0x80));
    bytes_.push_back(char(natural));
}

void Writer::integer(PyObject* given) {
    int overflowed;
    int64_t bits = PyLong_AsLongLongAndOverflow(given, &overflowed);
    if (overflowed) return tag(Tag::long_integer), text(checked(PyNumber_ToBase(given, 16)).ptr());
    tag(Tag::integer), number(bits < 0 ? ~(uint64_t(bits) << 1) : uint64_t(bits) << 1);
}

void Writer::real(double given) {
    char packed[8];
    if (PyFloat_Pack8(given, packed, true) != 0) throw nb::python_error();
    bytes_.append(packed, sizeof packed);
}

/// `PyUnicode_AsUTF8` would refuse a lone surrogate, and leave a copy in each string.
void Writer::text(PyObject* given) {
    auto append = [&](const void* data, size_t size) {
        number(size), bytes_.append(static_cast<const char*>(data), size);
    };
    if (PyUnicode_IS_COMPACT_ASCII(given))
        return append(PyUnicode_DATA(given), size_t(PyUnicode_GET_LENGTH(given)));
    nb::object encoded = checked(PyUnicode_AsEncodedString(given, "utf-8", "surrogatepass"));
    append(PyBytes_AS_STRING(encoded.ptr()), size_t(PyBytes_GET_SIZE(encoded.ptr())));
}

void Writer::day(PyObject* given) {
    number(PyDateTime_GET_YEAR(given));
    number(PyDateTime_GET_MONTH(given));
    number(PyDateTime_GET_DAY(given));
}

void Writer::time_of_day(PyObject* given) {
    number(PyDateTime_DATE_GET_HOUR(given));
    number(PyDateTime_DATE_GET_MINUTE(given));
    number(PyDateTime_DATE_GET_SECOND(given));
    number(PyDateTime_DATE_GET_MICROSECOND(given));
}

// Reading

nb::object Reader::value() {
    switch (Tag kind = Tag(take(1)[0])) {
        case Tag::null:
            return nb::none();
        case Tag::no:
            return nb::bool_(false);
        case Tag::yes:
            return nb::bool_(true);
        case Tag::integer: {
            uint64_t folded = number();
            return checked(PyLong_FromLongLong(int64_t(folded & 1 ? ~(folded >> 1) : folded >> 1)));
        }
        case Tag::long_integer:
            return checked(PyLong_FromUnicodeObject(text().ptr(), 16));
        case Tag::real:
            return checked(PyFloat_FromDouble(PyFloat_Unpack8(take(8).data(), true)));
        case Tag::decimal:
            return decimal_class(text());
        case Tag::text:
            return text();
        case Tag::date:
        case Tag::timestamp:
        case Tag::utc_timestamp:
            return moment(kind);
    }
    refuse("a value has an unknown type");
}

void Reader::finish() const {
    if (!rest_.empty()) refuse("there is more after the last row");
}

std::string_view Reader::take(size_t size) {
    if (size > rest_.size()) refuse("a row is cut short");
    std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
}

uint64_t Reader::number() {
    uint64_t natural = 0;
    for (int shift = 0; shift < 64; shift += 7) {
        uint8_t byte = uint8_t(take(1)[0]);
        natural |= uint64_t(byte & 0x7F) << shift;
        if (byte < 0x80) return natural;
    }
    refuse("a number is too long");
}

/// Of a date or a time, whose range Python checks.
int Reader::field() { return int(std::min<uint64_t>(number(), INT_MAX)); }

nb::object Reader::text() {
    std::string_view bytes = take(number());
    return checked(PyUnicode_DecodeUTF8(bytes.data(), Py_ssize_t(bytes.size()), "surrogatepass"));
}

nb::object Reader::moment(Tag kind) {
    int year = field(), month = field(), day = field();
    if (kind == Tag::date) return checked(PyDate_FromDate(year, month, day));
    int hour = field(), minute = field(), second = field(), microsecond = field();
    PyObject* zone = kind == Tag::utc_timestamp ? PyDateTime_TimeZone_UTC : Py_None;
    return checked(PyDateTimeAPI->DateTime_FromDateAndTime(
        year, month, day, hour, minute, second, microsecond, zone, PyDateTimeAPI->DateTimeType));
}

}  // namespace fologic::cells
