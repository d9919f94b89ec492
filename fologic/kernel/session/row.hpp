// The arguments of one write, matched with the columns of its relation.
#pragma once

#include "session/writes.hpp"

namespace fologic {

/// The given values in the order of their columns, with a null pointer where there is none.
class Writer::Row {
public:
    Row(const Target& target, const Arguments& given)
        : target_(target), relation_(*target.relation), size_(given.positional + given.named) {
        size_t width = relation_.width();
        if (!(is_sound_ = size_ <= width)) return;
        for (size_t i = 0; i < width; ++i)
            cells_[i] = i < given.positional ? given.values[i] : nullptr;
        if (!given.named) return;
        for (size_t i = given.positional; is_sound_ && i < size_; ++i) {
            size_t column = position(given.names[i - given.positional], i);
            if ((is_sound_ = column < width && !cells_[column])) cells_[column] = given.values[i];
        }
        has_key_ = is_sound_ && !given.positional && !relation_.key.empty();
        for (uint32_t column : relation_.key) has_key_ = has_key_ && cells_[column];
    }

    PyObject* operator[](size_t column) const { return cells_[column]; }
    bool is_whole() const { return is_sound_ && size_ == relation_.width(); }
    bool has_key() const { return has_key_; }  // among values that are all named
    bool is_key() const { return has_key_ && size_ == relation_.key.size(); }

    bool is_familiar(const Values& values) const {
        for (size_t i = 0; i < relation_.width(); ++i)
            if (cells_[i] && !(values.type_of(cells_[i]) & relation_.accepted[i])) return false;
        return true;
    }

    /// Takes the whole row that the owner has made of it.
    void replace(nb::object admitted) {
        admitted_ = nb::cast<nb::tuple>(admitted);
        if (nb::len(admitted_) != relation_.width()) throw std::logic_error("not a row");
        std::copy_n(PySequence_Fast_ITEMS(admitted_.ptr()), relation_.width(), cells_);
    }

private:
    /// Names mostly come in the order of their columns, and as the very same objects.
    size_t position(PyObject* name, size_t guess) const {
        if (PyTuple_GET_ITEM(target_.columns.ptr(), guess) == name) return guess;
        PyObject* found =
            PyUnicode_Check(name) ? PyDict_GetItem(target_.positions.ptr(), name) : nullptr;
        return found ? PyLong_AsSize_t(found) : SIZE_MAX;
    }

    const Target& target_;
    const Relation& relation_;
    size_t size_;
    bool is_sound_, has_key_ = false;
    nb::object admitted_;
    PyObject* cells_[max_width];
};

}  // namespace fologic
