#include "network/store.hpp"

namespace fologic {

std::pair<Node*, const Id*> Relation::holder_of_key(const Id* row) const {
    Id wanted[max_width];
    wanted[0] = wanted[1] = 0;
    for (size_t i = 0; i < key.size(); ++i) wanted[i] = row[key[i]];
    for (int i : {0, 1})
        if (List list = by_key[i]->find(wanted); list.size)
            return {tables[i], tables[i]->row(by_key[i]->slot(list, 0))};
    return {};
}

bool Store::write(const Relation& relation, Id* row, bool insert) {
    Node& table =
        *relation.tables[std::find(row, row + relation.width(), 0) != row + relation.width()];
    if (table.shape.symmetric && row[0] > row[1]) std::swap(row[0], row[1]);
    auto [older, replaced] = insert && !relation.key.empty() ? relation.holder_of_key(row)
                                                             : std::pair<Node*, const Id*>();
    bool may_be_there = older || !insert || relation.key.empty();
    if ((may_be_there && table.find(row) != none) == insert) return false;

    size_t start = mark();
    journal_.reserve(start + 2 * (relation.width() + 1));
    try {
        network_.step([&, older = older, replaced = replaced] {
            if (older) record(*older, replaced, false);
            record(table, row, insert);
        });
    } catch (...) {
        journal_.truncate(start);
        throw;
    }
    for (uint32_t i = 0; insert && i < relation.width(); ++i) values_.retain(row[i]);
    ++version;
    network_.settle();
    return true;
}

void Store::record(Node& table, const Id* row, bool inserted) {
    size_t start = mark();
    uint32_t* entry = journal_.claim(table.shape.width + 1);
    for (uint32_t i = 0; i < table.shape.width; ++i) *entry++ = row[i];
    *entry = table.number << 1 | inserted;
    deletions_ += !inserted;
    network_.defer(table, &journal_[start], inserted ? 1 : -1);
}

Store::Entry Store::entry_before(size_t end) const {
    Node& table = network_.at(journal_[end - 1] >> 1);
    size_t start = end - 1 - table.shape.width;
    return {table, &journal_[start], bool(journal_[end - 1] & 1), start};
}

void Store::release(const Node& table, const Id* row) {
    for (uint32_t i = 0; i < table.shape.width; ++i) values_.release(row[i]);
}

/// Each entry is undone by the opposite update. If that is interrupted, it can be taken up again.
[[gnu::noinline]] void Store::rollback(size_t to) {
    Account::Leniency leniency;
    while (mark() > to) {
        Entry entry = entry_before(mark());
        network_.step([&] { network_.defer(entry.table, entry.row, entry.inserted ? -1 : 1); });
        if (entry.inserted) release(entry.table, entry.row);
        journal_.truncate(entry.start);
        ++version;
        network_.settle();
    }
    network_.settle();
}

void Store::revert(size_t to) {
    journal_.reserve(2 * mark() - to);
    each_entry(to, [&](Node& table, const Id* row, bool inserted) {
        size_t start = mark();
        try {
            network_.step([&] { record(table, row, !inserted); });
        } catch (...) {
            journal_.truncate(start);
            throw;
        }
        for (uint32_t i = 0; !inserted && i < table.shape.width; ++i) values_.retain(row[i]);
        network_.settle();
    });
}

void Store::forget(size_t from) {
    each_entry(from, [&](const Node& table, const Id* row, bool inserted) {
        if (!inserted) release(table, row);
    });
    journal_.truncate(from);
}

void Store::commit() {
    if (std::exchange(deletions_, 0) > 0) forget(0), network_.shrink();
    journal_.clear();
}

}  // namespace fologic
