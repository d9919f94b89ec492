// The order of values.
#include <cmath>

#include "tables/interrupts.hpp"
#include "tables/values.hpp"

namespace fologic {

namespace {

double nearest_double(nb::handle number) {
    return uninterrupted([&] {
        double real = PyFloat_AsDouble(number.ptr());
        if (!PyErr_Occurred()) return real;
        if (!PyErr_ExceptionMatches(PyExc_OverflowError)) throw nb::python_error();
        PyErr_Clear();
        return number < nb::int_(0) ? -HUGE_VAL : HUGE_VAL;
    });
}

/// Seven at most, a byte for each. One that does not fit is the last.
uint64_t first_characters(PyObject* text) {
    uint64_t bits = 0;
    for (Py_ssize_t i = 0; i < std::min<Py_ssize_t>(7, PyUnicode_GET_LENGTH(text)); ++i) {
        uint64_t character = std::min<Py_UCS4>(PyUnicode_READ_CHAR(text, i), 255);
        bits |= character << (48 - 8 * i);
        if (character == 255) break;
    }
    return bits;
}

}  // namespace

bool Values::less(Id a, Id b) const {
    const Element &x = at(a), &y = at(b);
    Form form = std::max(x.form(), y.form());
    if (form == Form::instant && std::min(x.form(), y.form()) >= Form::time)
        return less_(object(a), object(b)).is(Py_True);
    if (form > Form::exact && x.form() != y.form()) return false;
    if (form == Form::text) return PyUnicode_Compare(x.shown, y.shown) < 0;
    if (form == Form::exact) return less_(object(a), object(b)).is(Py_True);
    if (form != Form::real) return x.bits < y.bits;
    // A real is either a fraction, below 2^53, or beyond all integers. So rounding an integer can
    // make a tie only with a real that lies further out.
    auto real = [](const Element& e) {
        return e.form() == Form::real ? reinterpret<double>(e.bits) : double(e.bits);
    };
    if (real(x) != real(y) || x.form() == y.form()) return real(x) < real(y);
    return (x.form() == Form::integer) == (real(x) > 0);
}

bool Values::surely_less(Id a, Id b) const {
    return uninterrupted([&] { return less(a, b); });
}

uint64_t Values::sketch(Id id) const {
    const Element& element = at(id);
    auto of_real = [](int kind, double real) {
        uint64_t bits = reinterpret<uint64_t>(real + 0.0);
        return first_sketch(kind) | (bits >> 63 ? ~bits : bits | uint64_t(1) << 63) >> 3;
    };
    switch (element.form()) {
        case Form::integer:
            return of_real(0, double(element.bits));
        case Form::real:
            return of_real(0, reinterpret<double>(element.bits));
        case Form::exact:
            return of_real(0, nearest_double(element.shown));
        case Form::time:
            return of_real(1, double(element.bits));
        case Form::instant:
            return of_real(1, nearest_double(PyTuple_GET_ITEM(element.shown, 0)));
        case Form::text:
            return first_sketch(2) | first_characters(element.shown);
        case Form::boolean:
            return first_sketch(3) | uint64_t(element.bits);
        case Form::null:
            break;
    }
    return first_sketch(4);
}

}  // namespace fologic
