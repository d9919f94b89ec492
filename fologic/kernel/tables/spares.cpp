#include "tables/spares.hpp"

#include "tables/meter.hpp"

namespace fologic {

namespace {

/// The other half of a memory limit is left to rows and views, which cannot do without.
size_t room_for_spares() { return Account::current->limit / 2; }

IndexUse index_if_affordable(Table& table, const Columns& key) {
    struct Restore {
        size_t limit;
        ~Restore() { Account::current->limit = limit; }
    } restore{std::exchange(Account::current->limit, room_for_spares())};
    IndexUse index;
    if_affordable([&] { index = IndexUse(table.index(key)); });
    return index;
}

}  // namespace

bool Spares::charge(Table& table, const Columns& key, uint64_t rows, uint64_t upkeep) {
    Wish& wish = wish_for(key);
    wish.turn = ++turn_, wish.upkeep = upkeep, wish.wasted += rows;
    if (wish.wasted < wish.price * table.size()) return false;
    wish.wasted = 0, wish.index = index_if_affordable(table, key);
    if (!wish.index.get()) return wish.price = std::min(4 * wish.price, max_price), false;
    auto is_built = [](const Wish& each) { return each.index.get() != nullptr; };
    if (size_t(std::count_if(wishes_.begin(), wishes_.end(), is_built)) > max_indexes)
        drop_stalest(true);
    return true;
}

void Spares::note_use(const Index* index, uint64_t upkeep) {
    for (Wish& wish : wishes_)
        if (wish.index.get() == index) wish.turn = ++turn_, wish.upkeep = upkeep;
}

void Spares::review(const Table& table, uint64_t upkeep) {
    if (Account::current->bytes > room_for_spares()) return clear();
    uint64_t patience = Meter::change_cost * (2 * table.size() + 10'000);
    auto is_idle = [&](const Wish& wish) { return upkeep - wish.upkeep > patience; };
    wishes_.erase(std::remove_if(wishes_.begin(), wishes_.end(), is_idle), wishes_.end());
}

Spares::Wish& Spares::wish_for(const Columns& key) {
    for (Wish& wish : wishes_)
        if (wish.key == key) return wish;
    if (wishes_.size() == max_wishes) drop_stalest(false);
    return wishes_.emplace_back(Wish{key});
}

void Spares::drop_stalest(bool built) {
    auto rank = [&](const Wish& wish) {
        return std::pair(bool(wish.index.get()) != built, wish.turn);
    };
    wishes_.erase(std::min_element(wishes_.begin(), wishes_.end(),
                                   [&](auto& a, auto& b) { return rank(a) < rank(b); }));
}

}  // namespace fologic
