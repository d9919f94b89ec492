// A value that is no Python object yet.
#pragma once

#include <nanobind/nanobind.h>

#include <optional>
#include <string_view>

namespace fologic {

namespace nb = nanobind;

/// The Python types that are read without a call to Python, as bits. `kernel.TYPES` lists the same.
enum Type : uint8_t {
    other_type = 0,
    null_type = 1,
    bool_type = 2,
    int_type = 4,
    float_type = 8,
    decimal_type = 16,
    text_type = 32,
    date_type = 64,
    timestamp_type = 128,
};

constexpr int64_t microseconds_a_day = 86400'000'000;
constexpr int64_t days_in_all = 3'652'059;  // of the years 1 to 9999

/// Since 0001-01-01. Years are counted from March, so that a leap day comes last.
constexpr int64_t days_until(int year, int month, int day) {
    constexpr int march_to_january = 306;
    int years = year - (month < 3), months = (month + 9) % 12;
    int leap_days = years / 4 - years / 100 + years / 400;
    return years * 365 + leap_days + (months * 153 + 2) / 5 + (day - 1) - march_to_january;
}

struct Cell {
    /// Each with what the `bits` are.
    enum class Tag : uint8_t {
        null,
        boolean,        // 0 or 1
        integer,        // itself
        decimal,        // its digits, of which `places` come after the point
        real,           // a double, and no NaN
        date,           // microseconds since 0001-01-01, below `days_in_all` days
        timestamp,      // the same
        utc_timestamp,  // the same
        text,           // where its `size` bytes of UTF-8 start, in its column
        object,         // its number among the objects of its column
    };

    Tag tag = Tag::null;
    uint8_t places = 0;
    uint32_t size = 0;
    int64_t bits = 0;

    static Cell of(Tag tag, int64_t bits, uint8_t places = 0) { return {tag, places, 0, bits}; }
    static Cell of(double real);  // NaN is null

    /// Of a null, a boolean, a float, a short decimal, or a time that has no zone but UTC.
    static std::optional<Cell> of_object(PyObject* value);

    /// Nothing if it is outside the years 1 to 9999.
    static std::optional<Cell> of_time(Tag tag, int64_t microseconds) {
        if (microseconds < 0 || microseconds >= days_in_all * microseconds_a_day) return {};
        return of(tag, microseconds);
    }

    bool is_time() const { return tag >= Tag::date && tag <= Tag::utc_timestamp; }

    Type type() const {
        static constexpr Type types[] = {null_type,  bool_type, int_type,       decimal_type,
                                         float_type, date_type, timestamp_type, timestamp_type,
                                         text_type,  other_type};
        return types[size_t(tag)];
    }

    nb::object object() const;  // of any but the last two tags, which need their column
};

/// Of a date or a datetime, whose zone is passed over.
int64_t microseconds_of(PyObject* moment);

/// Call once, before any cell becomes an object.
void prepare_cells();

/// `-12` or `7.90`, with this decimal mark. Nothing for a leading zero, a negative zero, more than
/// 18 digits, or any other spelling.
std::optional<Cell> parse_number(std::string_view text, char mark = '.');

/// `2024-01-31`, perhaps with ` 08:00`, `T08:00:00.5` and `Z`, `+02`, `+0200` or `+02:00`.
/// Nothing for any other spelling, or if there is no such moment.
std::optional<Cell> parse_moment(std::string_view text);

}  // namespace fologic
