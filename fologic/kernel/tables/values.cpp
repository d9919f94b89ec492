#include "tables/values.hpp"

#include <datetime.h>

#include <cmath>

#include "tables/decimals.hpp"

namespace fologic {

namespace {

bool read_short_decimal(PyObject* decimal, double& result) {
    nb::str text{nb::handle(decimal)};
    const char* c = text.c_str();
    double digits = 0, scale = 1;
    bool negative = *c == '-', fraction = false;
    for (c += negative; *c; ++c) {
        if (*c == '.') fraction = true;
        else if (*c < '0' || *c > '9') return false;
        else digits = digits * 10 + (*c - '0'), scale *= fraction ? 10 : 1;
    }
    result = (negative ? -digits : digits) / scale;
    return is_short(digits, scale);
}

}  // namespace

Values::Values(nb::object normalise, nb::object less)
    : normalise_(std::move(normalise)),
      less_(std::move(less)),
      decimal_(nb::module_::import_("decimal").attr("Decimal")) {
    PyDateTime_IMPORT;
    if (!PyDateTimeAPI) throw nb::python_error();
    at(allocate()) = {nb::none().release().ptr(), 0, 1, uint8_t(Form::null), 0, 0};
}

Values::~Values() {
    for (Page& page : pages_) {
        for (size_t i = 0; page.elements && i < page_size; ++i) Py_XDECREF(page.elements[i].shown);
        give_back(page.elements, page_size * sizeof(Element));
    }
}

Type Values::type_of(PyObject* value) const {
    if (PyLong_CheckExact(value)) return int_type;
    if (PyUnicode_CheckExact(value)) return text_type;
    if (value == Py_None) return null_type;
    if (PyFloat_CheckExact(value))
        return std::isnan(PyFloat_AS_DOUBLE(value)) ? other_type : float_type;
    if (PyBool_Check(value)) return bool_type;
    if (PyDate_CheckExact(value)) return date_type;
    if (PyDateTime_CheckExact(value)) return timestamp_type;
    if (nb::handle(value).type().is(decimal_))
        return nb::handle(value).attr("is_nan")().is(Py_True) ? other_type : decimal_type;
    return other_type;
}

bool Values::read(PyObject* value, Key& key) const {
    double real = 0;
    if (PyLong_CheckExact(value)) {
        int overflowed;
        key.form = Form::integer;
        key.bits = PyLong_AsLongLongAndOverflow(value, &overflowed);
        return !overflowed && key.bits > -integer_bound && key.bits < integer_bound;
    }
    key.shown = nb::borrow(value);
    if (PyUnicode_CheckExact(value))
        return key.form = Form::text, key.bits = PyObject_Hash(value), true;
    if (value == Py_None) return key.form = Form::null, true;
    if (PyBool_Check(value)) return key.form = Form::boolean, key.bits = value == Py_True, true;
    if (PyDate_CheckExact(value) ||
        (PyDateTime_CheckExact(value) && PyDateTime_DATE_GET_TZINFO(value) == Py_None))
        return key.form = Form::time, key.bits = microseconds_of(value), true;
    if (PyFloat_CheckExact(value)) real = PyFloat_AS_DOUBLE(value);
    else if (!nb::handle(value).type().is(decimal_) || !read_short_decimal(value, real))
        return false;
    if (!(std::abs(real) < 0x1p53)) return false;
    key.form = real == std::trunc(real) ? Form::integer : Form::real;
    key.bits = key.form == Form::integer ? int64_t(real) : reinterpret<int64_t>(real);
    return true;
}

[[gnu::noinline]] Values::Key Values::key_of(PyObject* value) const {
    Key key{{Form::null, 0}, {}};
    if (read(value, key)) return key;
    nb::object both = normalise_(nb::handle(value)), simplest = both[1];
    if (PyFloat_CheckExact(simplest.ptr()))
        return {{Form::real, reinterpret<int64_t>(PyFloat_AS_DOUBLE(simplest.ptr()))}, both[0]};
    if (!read(simplest.ptr(), key))
        return {{PyTuple_Check(simplest.ptr()) ? Form::instant : Form::exact, nb::hash(simplest)},
                both[0],
                simplest};
    key.shown = both[0];
    return key;
}

Id Values::lookup(const Key& key) const {
    if (key.form == Form::null) return 0;
    return hash_.find(key.hash(), [&](Id id) {
        const Element& element = at(id);
        if (element.bits != key.bits || element.form() != key.form) return false;
        if (key.exact.is_valid()) return key.exact.equal(nb::handle(element.shown));
        return key.form != Form::text || element.shown == key.shown.ptr() ||
               PyUnicode_Compare(element.shown, key.shown.ptr()) == 0;
    });
}

/// The common case: an int that is held as one. Else `none`.
inline Id Values::find_int(PyObject* value) const {
    if (!PyLong_CheckExact(value)) return none;
    int overflowed;
    int64_t bits = PyLong_AsLongLongAndOverflow(value, &overflowed);
    if (overflowed) return none;
    return hash_.find(mix(uint64_t(bits)), [&](Id id) {
        return at(id).bits == bits && at(id).is_bare() && at(id).form() == Form::integer;
    });
}

void Values::prefetch(PyObject* value) const {
    if (Key key{}; (PyLong_CheckExact(value) || PyUnicode_CheckExact(value)) && read(value, key))
        hash_.prefetch(key.hash());
}

Id Values::find(PyObject* value) {
    Id id = find_int(value);
    return id != none ? id : lookup(key_of(value));
}

Id Values::acquire(PyObject* value) {
    Id id = find_int(value);
    if (id == none) id = intern(value);
    retain(id);
    return id;
}

[[gnu::noinline]] Id Values::intern(PyObject* value) {
    Key key = key_of(value);
    Id id = lookup(key);
    if (id == none) return add(key);
    if (PyLong_CheckExact(value) && !at(id).is_bare()) {
        // An id must not come back as 7.0 because some price was written so.
        at(id).cell_tag = 0;
        Py_XDECREF(std::exchange(at(id).shown, key.shown.release().ptr()));
    } else if (key.form == Form::time && at(id).is_bare()) {
        at(id).shown = key.shown.release().ptr();
    }
    return id;
}

Id Values::add(Key& key) {
    hash_.reserve(size() + 1);
    Id id = allocate();
    hash_.add(key.hash(), id);
    at(id) = {key.shown.release().ptr(), key.bits, 0, uint8_t(key.form), 0, 0};
    return id;
}

Id Values::make(PyObject* value) { return make(key_of(value)); }

/// Unlike a stored value, it never changes the form in which an equal one is shown.
Id Values::make(Key key) {
    made_.reserve(made_.size() + 1);
    Id id = lookup(key);
    if (id == none && key.form == Form::real && !key.shown.is_valid())
        key.shown = nb::float_(reinterpret<double>(key.bits));
    if (id == none) id = add(key);
    made_.push(id), retain(id);
    return id;
}

std::optional<Id> Values::make(const Scalar& result) {
    if (result.kind == Scalar::Kind::undefined) return 0;
    if (result.kind == Scalar::Kind::time) {
        std::optional<int64_t> bits = in_units(result.amount, microseconds_a_day);
        if (!bits || *bits < 0 || *bits >= days_in_all * microseconds_a_day) return {};
        return make(Key{{Form::time, *bits}, {}});
    }
    if (result.kind != Scalar::Kind::number) return {};
    if (std::optional<int64_t> whole = in_units(result.amount, 1)) {
        if (*whole <= -integer_bound || *whole >= integer_bound) return {};
        return make(Key{{Form::integer, *whole}, {}});
    }
    if (std::optional<double> real = short_double(result.amount)) return make_short(*real);
    return {};
}

Id Values::make_short(double decimal) {
    if (decimal == std::trunc(decimal)) return make(Key{{Form::integer, int64_t(decimal)}, {}});
    return make(Key{{Form::real, reinterpret<int64_t>(decimal)}, {}});
}

void Values::release_made(size_t kept) {
    while (made_.size() > kept) release(made_.pop());
    if (!kept) made_.clear();
}

Id Values::allocate() {
    while (!open_.empty() &&
           (open_.back() >= pages_.size() || pages_[open_.back()].live == page_size)) {
        if (uint32_t number = open_.pop(); number < pages_.size()) pages_[number].open = false;
    }
    if (open_.empty()) {
        if (bound() >= max_slots) throw std::length_error("values");
        open_.reserve(2 * pages_.size() + 2);  // so that `forget` never allocates
        pages_.push({nullptr, 0, 0, true});
        open_.push(uint32_t(pages_.size() - 1));
    }
    Page& page = pages_[open_.back()];
    if (!page.elements) {
        page.elements = static_cast<Element*>(enlarge(nullptr, 0, page_size * sizeof(Element)));
        for (size_t i = 0; i < page_size; ++i)
            page.elements[i] = {nullptr, int64_t(i + 1), 0, 0, 0, 0};
        page.vacant = 0;
    }
    ++page.live;
    return Id(open_.back() * page_size) +
           std::exchange(page.vacant, uint32_t(page.elements[page.vacant].bits));
}

[[gnu::noinline]] void Values::forget(Id id) {
    Element& element = at(id);
    Page& page = pages_[id / page_size];
    hash_.remove(Hint{element.form(), element.bits}.hash(), id);
    hash_.shrink();
    Py_CLEAR(element.shown);
    element.bits = std::exchange(page.vacant, id % page_size);
    if (!std::exchange(page.open, true)) open_.push(id / page_size);
    if (--page.live > 0) return;
    give_back(std::exchange(page.elements, nullptr), page_size * sizeof(Element));
    while (!pages_.back().elements) pages_.pop();
}

/// A made midnight is a date.
nb::object Values::object(Id id) const {
    Element& element = at(id);
    if (element.cell_tag && !element.shown) element.shown = element.cell().object().release().ptr();
    if (element.shown) return nb::borrow(element.shown);
    if (element.form() != Form::time) return nb::int_(element.bits);
    bool is_date = element.bits % microseconds_a_day == 0;
    return Cell::of(is_date ? Cell::Tag::date : Cell::Tag::timestamp, element.bits).object();
}

Scalar Values::scalar_of(Form form, int64_t bits) {
    using Kind = Scalar::Kind;
    switch (form) {
        case Form::integer:
            return {Kind::number, {bits}};
        case Form::real:
            return Scalar::of(Kind::number, printed_decimal(reinterpret<double>(bits)));
        case Form::time:
            if (bits % microseconds_a_day) return {Kind::time, {bits, microseconds_a_day}};
            return {Kind::time, {bits / microseconds_a_day}};
        case Form::boolean:
            return Scalar::of(bits != 0);
        case Form::text:
            return {Kind::text};
        case Form::null:
            return {Kind::undefined};
        case Form::exact:
        case Form::instant:
            break;
    }
    return {Kind::unfit};
}

Scalar Values::scalar(PyObject* value) const {
    Key key = key_of(value);
    return scalar_of(key.form, key.bits);
}

std::optional<Id> Values::find(const Scalar& result) const {
    if (result.kind == Scalar::Kind::undefined) return none;
    if (result.kind == Scalar::Kind::time) {
        std::optional<int64_t> bits = in_units(result.amount, microseconds_a_day);
        return bits ? lookup({{Form::time, *bits}, {}}) : none;
    }
    if (result.kind != Scalar::Kind::number) return {};
    if (std::optional<int64_t> whole = in_units(result.amount, 1)) {
        if (*whole <= -integer_bound || *whole >= integer_bound) return {};
        return lookup({{Form::integer, *whole}, {}});
    }
    if (std::optional<double> real = short_double(result.amount))
        return lookup({{Form::real, reinterpret<int64_t>(*real)}, {}});
    if (!is_decimal(result.amount)) return none;
    return {};
}

}  // namespace fologic
