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

bool Store::write(const Relation& relation, Id* row, bool insert, bool may_wait) {
    Node& table =
        *relation.tables[std::find(row, row + relation.width(), 0) != row + relation.width()];
    if (table.shape.symmetric && row[0] > row[1]) std::swap(row[0], row[1]);
    auto [older, replaced] = insert && !relation.key.empty() ? relation.holder_of_key(row)
                                                             : std::pair<Node*, const Id*>();
    bool may_be_there = older || !insert || relation.key.empty();
    if ((may_be_there && table.find(row) != none) == insert) return false;

    journal_.reserve(mark() + 2 * (relation.width() + 1));
    if (older) record(*older, replaced, false);
    record(table, row, insert);
    if (!may_wait || network_.has_owners()) flush();  // an element may own only a few rows too many
    ++version;
    return true;
}

/// In room that has been reserved.
inline void Store::record(Node& table, const Id* row, bool inserted) {
    uint32_t* entry = journal_.claim(table.shape.width + 1);
    for (uint32_t i = 0; i < table.shape.width; ++i) *entry++ = row[i];
    *entry = table.number << 1 | inserted;
    for (uint32_t i = 0; inserted && i < table.shape.width; ++i) values_.retain(row[i]);
    deletions_ += !inserted;
}

/// A row must find the tables as an earlier one with the same key has left them.
void Store::make_way(const Relation& relation, const Id* row) {
    uint64_t bits = 0;
    bool is_symmetric = relation.tables[0]->shape.symmetric;
    size_t width = relation.key.empty() ? relation.width() : relation.key.size();
    for (size_t i = 0; i < width; ++i)
        bits += mix(uint64_t(is_symmetric ? 0 : i) << 32 |
                    row[relation.key.empty() ? i : relation.key[i]]);
    if (waiting_ == max_waiting || is_taken_[uint16_t(bits)]) flush();
    is_taken_[taken_[waiting_++] = uint16_t(bits)] = true;
}

/// If it fails, the rows go on waiting.
void Store::flush() {
    network_.step([&] {
        each_entry(waiting_from_, [&](Node& table, const Id* row, bool inserted) {
            network_.defer(table, row, inserted ? 1 : -1);
        });
    });
    waiting_from_ = mark();
    while (waiting_) is_taken_[taken_[--waiting_]] = false;
    network_.settle();
}

void Store::truncate(size_t to) {
    journal_.truncate(to);
    waiting_from_ = std::min(waiting_from_, to);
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
        if (!is_waiting())
            network_.step([&] { network_.defer(entry.table, entry.row, entry.inserted ? -1 : 1); }),
                ++version;
        if (entry.inserted) release(entry.table, entry.row);
        truncate(entry.start);
        network_.settle();
    }
    network_.settle();
}

void Store::revert(size_t to) {
    journal_.reserve(2 * mark() - to);
    each_entry(to, [&](Node& table, const Id* row, bool inserted) {
        record(table, row, !inserted), flush();
    });
}

void Store::forget(size_t from) {
    each_entry(from, [&](const Node& table, const Id* row, bool inserted) {
        if (!inserted) release(table, row);
    });
    truncate(from);
}

void Store::commit() {
    if (std::exchange(deletions_, 0) > 0) forget(0), network_.shrink();
    journal_.clear(), waiting_from_ = 0;
}

}  // namespace fologic
