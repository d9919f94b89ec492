// The one way from a user's row to the store: column names, keys and types.
#pragma once

#include "bindings/kernel.hpp"

namespace fologic {

class Session;

enum class Verb : uint8_t { insert, erase, update };

/// Values as a call has them: some by position, and after those one for each of the `names`.
struct Arguments {
    PyObject* const* values;
    size_t positional;
    PyObject* const* names = nullptr;
    size_t named = 0;

    nb::tuple by_position() const;
    nb::dict by_name() const;
};

/// The driver of shards stores no row. A single write waits, until Python is told to `send` it.
struct Outbox {
    nb::object send = nb::none();
    size_t rows = 0, capacity = 0;
    bool is_awaited = false;  // each commit is to be sent at once
};

/// A value is taken unseen if its column has had its type before. Any other goes through the
/// relation's `owner` in Python, which converts it or words the error; see `_native.pyi`.
class Writer {
public:
    explicit Writer(Session& session) : session_(session) {}

    void add(nb::handle name, nb::object owner, nb::tuple columns, Relation& relation);
    void remove(nb::handle name);
    void clear();
    Relation& relation(nb::handle name) { return *target(name).relation; }

    /// A transaction of its own, or a savepoint. True if it changed anything.
    bool write(Verb verb, nb::handle name, const Arguments& given);
    nb::object get(nb::handle name, const Arguments& key);

    /// Inside a transaction. An item of `rows` may be a whole Chunk. From `large` changes on, views
    /// are refilled and not updated. `repeats`, unless it is None, is a list that gets each
    /// inserted row that was there already, with the number of times.
    size_t write_many(Verb verb, nb::handle name, nb::handle rows, size_t large,
                      nb::handle repeats);

    // Rows that are checked just the same, but go to shards: see `posting.cpp`.

    void post(nb::handle name);  // from now on, its single writes
    bool posts() const { return !outbox.send.is_none(); }
    nb::list take_posted();
    Chunk pack(Verb verb, nb::handle name, nb::handle rows);
    Outbox outbox;

    int traverse(visitproc visit, void* arg) const;

private:
    struct Target {
        Relation* relation;
        nb::object owner;
        nb::tuple columns;
        nb::dict positions;
        std::unique_ptr<Chunk> posted = {};
    };
    class Row;
    class Unpacked;
    class Batch;

    Target& target(nb::handle name);
    void write_row(Verb verb, const Target& target, nb::handle row, Batch& batch);
    void write_chunk(Verb verb, const Target& target, const Chunk& chunk, Batch& batch);
    void post_row(Chunk& chunk, Mark mark, const Row& row);
    void post_chunk(Verb verb, const Target& target, const Chunk& chunk, Batch& batch);
    void send_if_due();
    void advance(const Target& target, Batch& batch, bool has_changed);
    void flush();
    bool attempt(Verb verb, const Target& target, const Arguments& given, Batch* batch);
    bool insert(const Target& target, const Row& row, Batch* batch);
    bool insert(const Target& target, Id* ids, Batch* batch);
    bool erase(const Target& target, const Row& row, bool by_key, Batch* batch);
    bool erase(const Target& target, Id* ids, bool is_known, Batch& batch, const Chunk& chunk,
               size_t row);
    bool update(const Target& target, Row& row, const Arguments& given);
    const Id* find_by_key(const Target& target, const Row& row, bool may_wait = false);

    Session& session_;
    std::map<const void*, Target> targets_;  // by relation
    nb::dict addresses_;                     // of those, by name
    nb::object recent_name_;
    Target* recent_ = nullptr;
};

}  // namespace fologic
