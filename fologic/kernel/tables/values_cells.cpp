// Values that come as the cells of a column. Most never become a Python object.
#include <cmath>

#include "tables/decimals.hpp"
#include "tables/values.hpp"

namespace fologic {

namespace {

bool is_ascii(std::string_view text) {
    char bits = 0;
    for (char each : text) bits |= each;
    return !(bits & 0x80);
}

/// Python keeps a text of ASCII as just these bytes, and hashes it so.
int64_t hash_of_ascii(std::string_view text) {
    static_assert(Py_HASH_CUTOFF == 0, "short texts would have a hash of their own");
    static const auto hash = PyHash_GetFuncDef()->hash;
    Py_hash_t bits = text.empty() ? 0 : hash(text.data(), Py_ssize_t(text.size()));
    return bits == -1 ? -2 : bits;
}

bool is_same_ascii(PyObject* shown, std::string_view text) {
    return PyUnicode_IS_ASCII(shown) &&
           text == std::string_view(static_cast<const char*>(PyUnicode_DATA(shown)),
                                    size_t(PyUnicode_GET_LENGTH(shown)));
}

/// Whether its hint is all that there is to know of its value, and gives the cell back.
bool is_slight(const Cell& cell) {
    switch (cell.tag) {
        case Cell::Tag::integer:
            return -integer_bound < cell.bits && cell.bits < integer_bound;
        case Cell::Tag::decimal:
            return is_short(double(cell.bits), power_of_ten(cell.places));
        case Cell::Tag::real:
            return std::abs(reinterpret<double>(cell.bits)) < 0x1p53 &&
                   cell.bits != INT64_MIN;  // -0.0
        default:
            return cell.tag < Cell::Tag::text;
    }
}

/// Whether it can be found with no Python object. A long decimal may be, if its hint `is_real`.
bool is_sought_as_cell(const Column& column, const Cell& cell, bool is_real) {
    if (cell.tag == Cell::Tag::text) return is_ascii(column.text(cell));
    return is_real || is_slight(cell);
}

/// The double that prints as a decimal of 16 or 17 digits, if there is one. Most such decimals were
/// printed from one.
std::optional<double> long_double(const Cell& decimal) {
    Rational exact{decimal.bits, 1};
    if (decimal.places > 18) return {};
    exact.denominator = int64_t(power_of_ten(decimal.places));
    if (exact.numerator % exact.denominator == 0) return {};
    std::string text = std::to_string(decimal.bits) + "e-" + std::to_string(decimal.places);
    double real = PyOS_string_to_double(text.c_str(), nullptr, nullptr);
    std::optional<Rational> printed = printed_decimal(real);
    if (printed && in_units(*printed, exact.denominator) == decimal.bits) return real;
    return {};
}

}  // namespace

Cell Values::Element::cell() const {
    Cell made = Cell::of(Cell::Tag(cell_tag), bits, uint8_t(places));
    double number = form() == Form::real ? reinterpret<double>(bits) : double(bits);
    if (made.tag == Cell::Tag::real) return Cell::of(number);
    if (made.tag == Cell::Tag::decimal)
        made.bits = std::llround(number * power_of_ten(made.places));
    return made;
}

Values::Hint Values::hint(const Column& column, size_t row) const {
    auto of_real = [](double real) {
        if (real == std::trunc(real)) return Hint{Form::integer, int64_t(real)};
        return Hint{Form::real, reinterpret<int64_t>(real)};
    };
    const Cell& cell = column[row];
    if (cell.tag == Cell::Tag::text && is_ascii(column.text(cell)))
        return {Form::text, hash_of_ascii(column.text(cell))};
    if (!is_slight(cell)) {
        std::optional<double> real;
        if (cell.tag == Cell::Tag::decimal) real = long_double(cell);
        return real ? of_real(*real) : hint(column.object(row));
    }
    switch (cell.tag) {
        case Cell::Tag::null:
            return {Form::null, 0};
        case Cell::Tag::boolean:
            return {Form::boolean, cell.bits};
        case Cell::Tag::integer:
            return {Form::integer, cell.bits};
        case Cell::Tag::decimal:
            return of_real(double(cell.bits) / power_of_ten(cell.places));
        case Cell::Tag::real:
            return of_real(reinterpret<double>(cell.bits));
        default:
            return {Form::time, cell.bits};
    }
}

void Values::prefetch_element(Hint hint) const {
    if (Id id = hash_.find(hint.hash(), [](Id) { return true; }); id != none) prefetch_element(id);
}

Id Values::acquire(const Column& column, size_t row, Hint hint) {
    Id id = hint.form == Form::null ? 0 : intern(column, row, hint);
    retain(id);
    return id;
}

Id Values::find(const Column& column, size_t row, Hint hint) {
    if (hint.form == Form::null) return 0;
    if (is_sought_as_cell(column, column[row], hint.form == Form::real))
        return lookup(column, row, hint);
    return find(column.object(row).ptr());
}

inline Id Values::lookup(const Column& column, size_t row, Hint hint) const {
    return hash_.find(hint.hash(), [&](Id other) {
        return hint == Hint{at(other).form(), at(other).bits} &&
               (hint.form != Form::text ||
                is_same_ascii(at(other).shown, column.text(column[row])));
    });
}

/// It leaves the values as they would be had the cell been an object.
Id Values::intern(const Column& column, size_t row, Hint hint) {
    const Cell& cell = column[row];
    if (!is_sought_as_cell(column, cell, hint.form == Form::real))
        return intern(column.object(row).ptr());

    Id id = lookup(column, row, hint);
    bool is_lazy = is_slight(cell);
    bool is_new = id == none;
    if (is_new) {
        Key key{hint, is_lazy ? nb::object() : column.object(row)};
        id = add(key);
    }
    Element& element = at(id);
    if (cell.tag == Cell::Tag::integer) {
        element.cell_tag = 0;
        Py_CLEAR(element.shown);
    } else if (is_lazy && (is_new || (cell.is_time() && element.is_bare()))) {
        element.cell_tag = uint8_t(cell.tag), element.places = cell.places;
    }
    return id;
}

/// Each pass asks memory for what the next will read.
uint32_t Holding::add(const Chunk& chunk, size_t first_row, size_t end, Mark usual) {
    std::vector<Values::Hint> hints;
    hints.reserve((end - first_row) * chunk.columns.size());
    ids_.reserve(ids_.size() + hints.capacity());
    for (size_t row = first_row; row < end; ++row)
        for (const auto& column : chunk.columns)
            values_.prefetch(hints.emplace_back(values_.hint(*column, row)));
    if (values_.is_large())
        for (Values::Hint hint : hints) values_.prefetch_element(hint);
    auto hint = hints.begin();
    uint32_t unknown = 0;
    for (size_t row = first_row; row < end; ++row) {
        bool inserts = chunk.mark(row, usual).action() == Mark::insert;
        for (const auto& column : chunk.columns) {
            if (inserts) ids_.push(values_.acquire(*column, row, *hint++));
            else if (Id id = values_.find(*column, row, *hint++); id != none) add(id);
            else ids_.push(0), unknown |= 1u << (row - first_row);
        }
    }
    return unknown;
}

}  // namespace fologic
