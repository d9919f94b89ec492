#include "columns/cell.hpp"

#include <datetime.h>

#include <charconv>
#include <cmath>

#include "tables/scalar.hpp"

namespace fologic {

namespace {

PyObject *decimal_class, *first_day, *first_moment, *first_utc_moment;  // kept for ever

nb::object decimal_object(int64_t digits, int places) {
    char text[32];
    char* end = std::to_chars(text, text + 20, digits).ptr;
    *end++ = 'E';
    end = std::to_chars(end, end + 4, -places).ptr;
    return nb::handle(decimal_class)(nb::str(text, size_t(end - text)));
}

nb::object time_object(nb::handle first, int64_t since) {
    int64_t rest = since % microseconds_a_day;
    nb::object passed = nb::steal(PyDelta_FromDSU(int(since / microseconds_a_day),
                                                  int(rest / 1'000'000), int(rest % 1'000'000)));
    if (!passed.is_valid()) throw nb::python_error();
    return first + passed;
}

/// Takes a text from the left. After a failure, what it gives means nothing.
class Digits {
public:
    explicit Digits(std::string_view text) : rest_(text) {}

    bool is_done() const { return rest_.empty(); }
    bool is_sound() const { return is_sound_; }
    bool at_digit() const { return !rest_.empty() && uint8_t(rest_[0] - '0') < 10; }

    bool skip(char mark) {
        bool is_there = !rest_.empty() && rest_[0] == mark;
        rest_.remove_prefix(is_there);
        return is_there;
    }
    Digits& after(char mark) { return is_sound_ &= skip(mark), *this; }

    /// A number of exactly so many digits.
    int take(int length, int least, int most) {
        int number = 0;
        for (; length > 0 && at_digit(); --length, rest_.remove_prefix(1))
            number = number * 10 + (rest_[0] - '0');
        is_sound_ &= length == 0 && least <= number && number <= most;
        return number;
    }

private:
    std::string_view rest_;
    bool is_sound_ = true;
};

int64_t take_clock(Digits& text) {
    int64_t minutes = 60 * text.take(2, 0, 23);
    minutes += text.after(':').take(2, 0, 59);
    if (!text.skip(':')) return minutes * 60'000'000;
    int64_t microseconds = (minutes * 60 + text.take(2, 0, 59)) * 1'000'000;
    if (!text.skip('.')) return microseconds;
    int unit = 100'000;
    do microseconds += unit * text.take(1, 0, 9), unit /= 10;
    while (text.at_digit());
    return microseconds;
}

int64_t take_offset(Digits& text) {
    if (text.skip('Z')) return 0;
    int sign = text.skip('-') ? -1 : (text.after('+'), 1);
    int64_t minutes = 60 * text.take(2, 0, 23);
    if (text.skip(':') || !text.is_done()) minutes += text.take(2, 0, 59);
    return sign * minutes * 60'000'000;
}

}  // namespace

void prepare_cells() {
    PyDateTime_IMPORT;
    if (!PyDateTimeAPI) throw nb::python_error();
    auto keep = [](nb::object thing) { return thing.release().ptr(); };
    nb::handle moments(PyDateTimeAPI->DateTimeType);
    decimal_class = keep(nb::module_::import_("decimal").attr("Decimal"));
    first_day = keep(nb::handle(PyDateTimeAPI->DateType).attr("min"));
    first_moment = keep(moments.attr("min"));
    first_utc_moment = keep(moments(1, 1, 1, 0, 0, 0, 0, nb::handle(PyDateTime_TimeZone_UTC)));
}

Cell Cell::of(double real) {
    return std::isnan(real) ? Cell{} : of(Tag::real, reinterpret<int64_t>(real));
}

int64_t microseconds_of(PyObject* moment) {
    int64_t days = days_until(PyDateTime_GET_YEAR(moment), PyDateTime_GET_MONTH(moment),
                              PyDateTime_GET_DAY(moment));
    if (!PyDateTime_Check(moment)) return days * microseconds_a_day;
    int64_t minutes =
        (days * 24 + PyDateTime_DATE_GET_HOUR(moment)) * 60 + PyDateTime_DATE_GET_MINUTE(moment);
    return (minutes * 60 + PyDateTime_DATE_GET_SECOND(moment)) * 1'000'000 +
           PyDateTime_DATE_GET_MICROSECOND(moment);
}

[[gnu::noinline]] std::optional<Cell> Cell::of_object(PyObject* value) {
    if (value == Py_None) return Cell{};
    if (PyFloat_CheckExact(value)) return of(PyFloat_AS_DOUBLE(value));
    if (PyBool_Check(value)) return of(Tag::boolean, value == Py_True);
    if (PyDate_CheckExact(value)) return of(Tag::date, microseconds_of(value));
    if (PyDateTime_CheckExact(value)) {
        PyObject* zone = PyDateTime_DATE_GET_TZINFO(value);
        if (zone != Py_None && zone != PyDateTime_TimeZone_UTC) return {};
        return of(zone == Py_None ? Tag::timestamp : Tag::utc_timestamp, microseconds_of(value));
    }
    if (!nb::handle(value).type().is(decimal_class)) return {};
    std::optional<Cell> number = parse_number(nb::str(nb::handle(value)).c_str());
    if (number) number->tag = Tag::decimal;
    return number;
}

nb::object Cell::object() const {
    switch (tag) {
        case Tag::null:
            return nb::none();
        case Tag::boolean:
            return nb::bool_(bits != 0);
        case Tag::integer:
            return nb::int_(bits);
        case Tag::decimal:
            return decimal_object(bits, places);
        case Tag::real:
            return nb::float_(reinterpret<double>(bits));
        case Tag::date:
            return time_object(first_day, bits);
        case Tag::timestamp:
            return time_object(first_moment, bits);
        case Tag::utc_timestamp:
            return time_object(first_utc_moment, bits);
        case Tag::text:
        case Tag::object:
            break;
    }
    throw std::logic_error("the cell needs its column");
}

std::optional<Cell> parse_number(std::string_view text, char mark) {
    bool is_negative = !text.empty() && text[0] == '-';
    text.remove_prefix(is_negative);
    if (text.empty() || text.size() > 19) return {};
    uint64_t digits = 0;
    size_t whole = text.size();  // how many digits come before the mark
    for (size_t i = 0; i < text.size(); ++i) {
        if (uint8_t digit = uint8_t(text[i] - '0'); digit < 10) digits = digits * 10 + digit;
        else if (text[i] == mark && whole == text.size() && i > 0 && i + 1 < text.size()) whole = i;
        else return {};
    }
    if (whole > 18 || (whole > 1 && text[0] == '0') || (is_negative && digits == 0)) return {};
    int64_t bits = is_negative ? -int64_t(digits) : int64_t(digits);
    if (whole == text.size()) return Cell::of(Cell::Tag::integer, bits);
    return Cell::of(Cell::Tag::decimal, bits, uint8_t(text.size() - whole - 1));
}

std::optional<Cell> parse_moment(std::string_view written) {
    if (written.size() < 10 || written[4] != '-') return {};
    Digits text(written);
    int year = text.take(4, 1, 9999);
    int month = text.after('-').take(2, 1, 12);
    int day = text.after('-').take(2, 1, 31);
    int64_t days = days_until(year, month, day);
    if (!text.is_sound() || (month < 12 && days >= days_until(year, month + 1, 1))) return {};
    int64_t since = days * microseconds_a_day;
    if (text.is_done()) return Cell::of(Cell::Tag::date, since);
    if (!text.skip('T')) text.after(' ');
    since += take_clock(text);
    bool has_zone = !text.is_done();
    if (has_zone) since -= take_offset(text);
    if (!text.is_sound() || !text.is_done()) return {};
    return Cell::of_time(has_zone ? Cell::Tag::utc_timestamp : Cell::Tag::timestamp, since);
}

}  // namespace fologic
