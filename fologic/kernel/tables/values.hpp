// Python values interned as 32-bit ids, so that equal values have one id.
#pragma once

#include "columns/column.hpp"
#include "tables/keyset.hpp"
#include "tables/scalar.hpp"

namespace fologic {

constexpr int64_t integer_bound = int64_t(1) << 62;  // `kernel.INTEGER_BOUND`

/// Each id is counted: it lives while a stored row, the journal or a program holds it.
class Values {
    /// Every number has one form: a small integer, else the double that prints as it, else exact.
    /// An *instant* is a time that is no whole microsecond of the calendar: see `program.Instant`.
    enum class Form : uint8_t { integer, real, exact, time, instant, text, boolean, null };

public:
    /// Equal values have the same one. Only text and exact numbers may share theirs with others.
    struct Hint {
        Form form;
        int64_t bits;  // the integer, the double, microseconds since year 1, or Python's hash

        uint32_t hash() const { return mix(uint64_t(bits) + uint64_t(form)); }
        bool operator==(Hint other) const { return form == other.form && bits == other.bits; }
    };

    /// `normalise(value)` gives the plain value and its simplest equal; `less(a, b)` orders two
    /// plain numbers. They are called only for values that C++ cannot read or order exactly.
    Values(nb::object normalise, nb::object less);
    Values(const Values&) = delete;
    ~Values();

    Type type_of(PyObject* value) const;

    Id acquire(PyObject* value);
    Id find(PyObject* value);  // `none` if it is not held
    void prefetch(PyObject* value) const;

    // The same for a cell, in steps, so that many can be fetched from memory at once.
    Hint hint(nb::handle value) const { return key_of(value.ptr()); }
    Hint hint(const Column& column, size_t row) const;
    void prefetch(Hint hint) const { hash_.prefetch(hint.hash()); }
    void prefetch_element(Hint hint) const;
    void prefetch_element(Id id) const {
        fetch_soon(&at(id).bits), fetch_soon(reinterpret_cast<const char*>(&at(id) + 1) - 1);
    }
    Id acquire(const Column& column, size_t row, Hint hint);
    Id find(const Column& column, size_t row, Hint hint);

    // Equal values have the same one, in every process.
    uint64_t fingerprint(Id id) const;
    uint64_t fingerprint(nb::handle value) const;
    uint64_t fingerprint(const Column& column, size_t row) const;

    nb::object plain(nb::handle value) const { return normalise_(value)[0]; }

    void retain(Id id) {
        if (id) ++at(id).holders;
    }
    void release(Id id) {
        if (id && --at(id).holders == 0) forget(id);
    }

    nb::object object(Id id) const;

    Scalar scalar(Id id) const { return scalar_of(at(id).form(), at(id).bits); }
    Scalar scalar(PyObject* value) const;  // which need not be held

    /// The id of a result, or `none` if it is not held; nothing if only Python can tell.
    std::optional<Id> find(const Scalar& result) const;

    /// A computed value, which is held until `release_made`. What is undefined is null.
    Id make(PyObject* value);
    std::optional<Id> make(const Scalar& result);  // nothing if only Python can make it
    Id make_short(double decimal);
    size_t made() const { return made_.size(); }
    void release_made(size_t kept = 0);

    /// False for values of unlike kinds.
    bool less(Id a, Id b) const;

    bool surely_less(Id a, Id b) const;  // Ctrl-C waits until it has returned

    /// Bits that are ordered as the values are, though unequal values may share them. The highest
    /// are the rank of its kind: numbers come first, and then times, text, booleans and null.
    uint64_t sketch(Id id) const;
    static constexpr int ranks = 5;
    static int rank(uint64_t sketch) { return int(sketch >> 61); }
    static uint64_t first_sketch(int rank) { return uint64_t(rank) << 61; }

    size_t size() const { return hash_.size(); }
    bool is_large() const { return size() > 1 << 17; }          // for the cache
    size_t bound() const { return pages_.size() * page_size; }  // above every id

private:
    struct Key : Hint {
        nb::object shown;  // what users get back; not needed for an int, or a made time
        nb::object exact = {};
    };

    /// One that came as a cell has that cell's tag and places, and is `shown` only once it is read.
    struct Element {
        PyObject* shown;
        int64_t bits;  // if vacant: the next vacant element of the page
        uint64_t holders : 40;
        uint64_t tag : 8;
        uint64_t cell_tag : 8;
        uint64_t places : 8;

        Form form() const { return Form(tag); }
        bool is_bare() const { return !shown && !cell_tag; }
        Cell cell() const;
    };

    /// Pages are freed one by one, so that memory comes back without any id having to move.
    static constexpr size_t page_size = 256;
    struct Page {
        Element* elements;
        uint32_t live, vacant;
        bool open;  // listed in `open_`
    };

    Element& at(Id id) const { return pages_[id / page_size].elements[id % page_size]; }

    static Scalar scalar_of(Form form, int64_t bits);

    Id find_int(PyObject* value) const;
    Id intern(PyObject* value);
    Key key_of(PyObject* value) const;
    bool read(PyObject* value, Key& key) const;
    Id add(Key& key);
    Id make(Key key);
    Id lookup(const Key& key) const;
    Id lookup(const Column& column, size_t row, Hint hint) const;
    Id intern(const Column& column, size_t row, Hint hint);
    Id allocate();
    void forget(Id id);

    nb::object normalise_, less_, decimal_;
    Vec<Page> pages_;
    Vec<uint32_t> open_;  // pages that have room
    Hash hash_;
    Vec<Id> made_;
};

/// Ids that are released together.
class Holding {
public:
    explicit Holding(Values& values) : values_(values) {}
    Holding(const Holding&) = delete;
    ~Holding() { clear(); }

    Id add(PyObject* value) {
        ids_.reserve(ids_.size() + 1);
        ids_.push(values_.acquire(value));
        return ids_.back();
    }
    /// At most 32 rows, by their marks or else as `usual`. Those that are not inserted add no
    /// value. The result has a bit for each that has one which is not held, and so cannot be there.
    uint32_t add(const Chunk& chunk, size_t first_row, size_t end, Mark usual);
    Id add(Id held) {
        ids_.push(held), values_.retain(held);
        return held;
    }
    void clear() {
        while (!ids_.empty()) values_.release(ids_.pop());
    }
    Id* ids() { return ids_.begin(); }

private:
    Values& values_;
    Vec<Id> ids_;
};

}  // namespace fologic
