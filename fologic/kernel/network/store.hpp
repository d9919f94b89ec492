// Stored relations, and the journal that lets a transaction be rolled back.
#pragma once

#include <bitset>

#include "network/network.hpp"

namespace fologic {

/// Rows with a null lie in a table of their own, so that joins need not test for one.
struct Relation {
    Node* tables[2];  // without and with nulls
    Columns key;
    IndexUse by_key[2];
    std::vector<uint8_t> accepted;  // by column, the Types that need no check by Python

    uint32_t width() const { return uint32_t(accepted.size()); }

    /// The row that has the same key as this one, and its table.
    std::pair<Node*, const Id*> holder_of_key(const Id* row) const;
};

/// A stored row holds its values. A deleted one hands them to the journal, until the commit.
class Store {
public:
    Store(Values& values, Network& network) : values_(values), network_(network) {}

    /// True if that changed anything. On an exception the caller must roll back.
    ///
    /// A row that `may_wait` stays in the journal, and goes through the views with a few hundred
    /// others, so that their changes are netted. Nobody may read until they have been flushed.
    bool write(const Relation& relation, Id* row, bool insert, bool may_wait);
    void make_way(const Relation& relation, const Id* key);  // before such a row is looked up
    void flush();
    bool is_waiting() const { return waiting_from_ < mark(); }

    size_t mark() const { return journal_.size(); }
    bool has_changes() const { return mark() || deletions_; }
    void rollback(size_t mark);
    void commit();

    /// Undoes the journal from this mark on, by opposite updates that are journalled in their turn.
    void revert(size_t mark);
    /// Forgets the journal from this mark on. Its updates stand.
    void forget(size_t mark);

    /// Visits the journal from newest to oldest, with each entry's table, row and direction.
    template <class Visit>
    void each_entry(size_t mark, Visit visit) const {
        for (size_t end = journal_.size(); end > mark;) {
            Entry entry = entry_before(end);
            visit(entry.table, entry.row, entry.inserted);
            end = entry.start;
        }
    }

    uint64_t version = 0;  // grows with every change

private:
    struct Entry {
        Node& table;
        const Id* row;
        bool inserted;
        size_t start;
    };

    Entry entry_before(size_t end) const;
    void record(Node& table, const Id* row, bool inserted);
    void truncate(size_t mark);
    void release(const Node& table, const Id* row);

    Values& values_;
    Network& network_;
    /// Each entry is a row, then twice its table's number, plus 1 if it was inserted.
    Vec<uint32_t> journal_;
    size_t deletions_ = 0, waiting_from_ = 0;

    /// Hashes of the keys of the rows that wait, as bits and as a list.
    static constexpr size_t max_waiting = 256;
    std::bitset<1 << 16> is_taken_;
    uint16_t taken_[max_waiting];
    size_t waiting_ = 0;
};

}  // namespace fologic
