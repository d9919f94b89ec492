// Plain values as bytes, each with its type. docs/storage.md has the format.
#pragma once

#include <nanobind/nanobind.h>

#include <string>
#include <string_view>

namespace fologic::cells {

namespace nb = nanobind;

/// Files hold these numbers, so they can never change.
enum class Tag : uint8_t {
    null = 0,
    no = 1,
    yes = 2,
    integer = 3,
    long_integer = 4,
    real = 5,
    decimal = 6,
    text = 7,
    date = 8,
    timestamp = 9,
    utc_timestamp = 10,
};

/// Call once, before any other use.
void prepare();

class Writer {
public:
    void value(nb::handle plain);
    size_t size() const { return bytes_.size(); }
    nb::bytes take();

private:
    void tag(Tag kind) { bytes_.push_back(char(kind)); }
    void number(uint64_t natural);
    void integer(PyObject* given);
    void real(double given);
    void text(PyObject* given);
    void day(PyObject* given);
    void time_of_day(PyObject* given);

    std::string bytes_;
};

/// Bytes that are no value raise a ValueError or an ArithmeticError.
class Reader {
public:
    explicit Reader(const nb::bytes& bytes) : rest_(bytes.c_str(), bytes.size()) {}

    nb::object value();
    void finish() const;

private:
    std::string_view take(size_t size);
    uint64_t number();
    int field();
    nb::object text();
    nb::object moment(Tag kind);

    std::string_view rest_;
};

}  // namespace fologic::cells
