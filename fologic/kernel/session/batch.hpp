// What a write of many rows remembers from one row to the next.
#pragma once

#include "session/records.hpp"
#include "session/writes.hpp"

namespace fologic {

/// The cells of one row of a batch, kept alive while Python may run.
class Writer::Unpacked {
public:
    /// False unless it is a plain tuple, list or dict.
    bool take(nb::handle given, Arguments& arguments) {
        if (PyTuple_CheckExact(given.ptr()) || PyList_CheckExact(given.ptr())) {
            row_ = nb::steal(PySequence_Tuple(given.ptr()));
            if (!row_.is_valid()) throw nb::python_error();
            arguments = {PySequence_Fast_ITEMS(row_.ptr()), size_t(Py_SIZE(row_.ptr()))};
            return true;
        }
        if (!PyDict_CheckExact(given.ptr()) || !PyDict_GET_SIZE(given.ptr())) return false;
        row_ = nb::steal(PyDict_Copy(given.ptr()));
        if (!row_.is_valid()) throw nb::python_error();
        names_.clear(), values_.clear();
        PyObject *name, *value;
        for (Py_ssize_t at = 0; PyDict_Next(row_.ptr(), &at, &name, &value);)
            names_.push_back(name), values_.push_back(value);
        arguments = {values_.data(), 0, names_.data(), names_.size()};
        return true;
    }

private:
    nb::object row_;
    std::vector<PyObject*> names_, values_;
};

/// Whether the row's values all have types that their columns have had.
inline bool is_familiar(const Relation& relation, const Values& values, const Chunk& chunk,
                        size_t row) {
    if (chunk.columns.size() != relation.width()) return false;
    for (size_t i = 0; i < relation.width(); ++i) {
        const Column& column = *chunk.columns[i];
        bool is_object = column[row].tag == Cell::Tag::object;
        Type type = is_object ? values.type_of(column.held(column[row]).ptr()) : column[row].type();
        if (!(type & relation.accepted[i])) return false;
    }
    return true;
}

/// It knows the keys of its rows so far. Most replace no row, and so never have to look one up.
class Writer::Batch {
public:
    Batch(const Relation& relation, size_t large_from, bool counts_repeats)
        : large(large_from),
          columns_(relation.key),
          known_(uint32_t(columns_.size())),
          counts_repeats_(counts_repeats),
          repeated_(relation.width()) {}

    size_t changed = 0, counted = 0, large;  // a copy changes, but is not counted
    bool may_wait = false;                   // since no Python runs between its rows
    Chunk* packed = nullptr;                 // which takes the rows, in place of the store
    Mark mark = {};                          // of the row at hand
    Unpacked unpacked;

    void repeat(const Id* row) {
        if (!counts_repeats_ || mark.is(Mark::copy)) return;
        times_.extend(repeated_.size() + 1);
        Slot slot = repeated_.find(row);
        ++times_[slot == none ? repeated_.add(row) : slot];
    }

    void list_repeats(const Values& values, size_t width, nb::list repeats) const {
        for (Slot slot = 0; slot < repeated_.size(); ++slot)
            repeats.append(
                nb::make_tuple(from_row(values, repeated_.key(slot), width), times_[slot]));
    }

    void note(const Id* row) {
        if (mark.is(Mark::lone)) return;
        for (uint32_t column : columns_) recent_.push(row[column]);
    }

    bool has(const Id* row) {
        for (const Id* key = recent_.begin(); key != recent_.end(); key += columns_.size())
            if (known_.find(key) == none) known_.add(key);
        recent_.truncate(0);
        Id key[max_width];
        key[0] = key[1] = 0;
        for (size_t i = 0; i < columns_.size(); ++i) key[i] = row[columns_[i]];
        return known_.find(key) != none;
    }

private:
    const Columns& columns_;
    Vec<Id> recent_;
    KeySet known_;
    bool counts_repeats_;
    KeySet repeated_;
    Vec<size_t> times_;  // by slot of `repeated_`
};

}  // namespace fologic
