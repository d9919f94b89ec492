// Rows by columns: the form in which readers hand them to the kernel.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "columns/cell.hpp"

namespace fologic {

/// A value that fits no other cell is kept as the Python object that it is.
class Column {
public:
    size_t size() const { return cells_.size(); }
    const Cell& operator[](size_t row) const { return cells_[row]; }
    std::string_view text(const Cell& cell) const {
        return {&texts_[size_t(cell.bits)], cell.size};
    }
    nb::handle held(const Cell& cell) const { return objects_[size_t(cell.bits)]; }
    nb::object object(size_t row) const;

    void reserve(size_t rows) { cells_.reserve(rows); }
    void add(Cell cell) { cells_.push_back(cell); }
    bool try_add(PyObject* value);  // false if it could only be kept as an object
    void add_plain(nb::handle value);
    void truncate(size_t rows) { cells_.resize(rows); }
    void set(size_t row, Cell cell) { cells_[row] = cell; }

    // These give a cell that any number of this column's rows may have.

    Cell keep(std::string_view utf8);
    Cell keep(nb::handle value);
    Cell copy(const Column& other, size_t row);

private:
    std::vector<Cell> cells_;
    std::string texts_;
    std::vector<nb::object> objects_;
};

/// What is to be done with a row on its way to a shard. `routing.Mark` lists the first actions.
struct Mark {
    enum Action : uint8_t {
        insert,
        erase,
        erase_key,  // whichever row has its key
        evict,      // the same, since the row is being inserted on another shard
    };
    static constexpr uint8_t copy = 4;  // another shard counts the change
    static constexpr uint8_t lone =
        8;  // it was written by itself, so it may replace an earlier row

    uint8_t bits = insert;

    Action action() const { return Action(bits & 3); }
    bool is(uint8_t flag) const { return bits & flag; }
    Mark with(uint8_t flag) const { return {uint8_t(bits | flag)}; }
};

/// Some rows. Once Python has it, it is never changed, and chunks may share a column.
struct Chunk {
    size_t size;
    std::vector<std::shared_ptr<Column>> columns;
    std::string marks = {};  // a byte for each row, or none

    static Chunk of_width(size_t width);

    nb::tuple row(size_t number) const;
    Mark mark(size_t row, Mark usual = {}) const {
        return marks.empty() ? usual : Mark{uint8_t(marks[row])};
    }

    /// A whole row or nothing. `add_cell(column, position)` may give it up, by returning false.
    template <class Add>
    bool add(Mark mark, Add add_cell) {
        auto give_up = [&] {
            for (const auto& column : columns) column->truncate(size);
        };
        try {
            for (size_t i = 0; i < columns.size(); ++i)
                if (!add_cell(*columns[i], i)) return give_up(), false;
            marks.push_back(char(mark.bits));
        } catch (...) {
            give_up();
            throw;
        }
        return ++size, true;
    }

    /// Those at these ascending places, with no marks.
    Chunk rows(const std::vector<uint32_t>& places) const;
};

}  // namespace fologic
