#include "network/ownership.hpp"

namespace fologic {

Ownership::Ownership(const Table& whole, std::vector<Table*> parts, Meter& meter)
    : whole_(whole), parts_(std::move(parts)), meter_(meter) {
    for (uint32_t column = 0; column < parts_.size(); ++column)
        owned_.emplace_back(parts_[column]->index({column}));
}

size_t Ownership::load(Id element) const {
    size_t rows = 0;
    for (const IndexUse& index : owned_) rows += index->find(element).size;
    return rows;
}

std::pair<uint64_t, Id> Ownership::rank(Id element) const {
    Slot slot = ranked_.find(element);
    return {slot == none ? 0 : ranks_[slot], ~element};
}

uint64_t& Ownership::stored_rank(Id element) {
    ranks_.extend(ranked_.slots() + 1);
    Slot slot = ranked_.find(element);
    return ranks_[slot == none ? ranked_.add(&element) : slot];
}

uint32_t Ownership::owning_column(const Id* row) const {
    uint32_t owner = 0;
    auto lowest = rank(row[0]);
    for (uint32_t column = 1; column < whole_.shape.width; ++column)
        if (auto other = rank(row[column]); other < lowest) lowest = other, owner = column;
    return owner;
}

std::pair<Table*, const Id*> Ownership::place(const Id* row) {
    uint32_t column = owning_column(row);
    if (!whole_.shape.symmetric) return {parts_[column], row};
    pair_[0] = row[column], pair_[1] = row[1 - column];
    return {row[0] == row[1] ? nullptr : parts_[0], pair_};
}

[[gnu::noinline]] void Ownership::route(const Id* row, Weight delta, bool is_new) {
    auto [part, placed] = place(row);
    if (!part) return;
    part->defer(placed, delta);
    if (!is_new) return;
    credit_ += 64 - __builtin_clzll(whole_.size() + 1);
    suspects_.push(placed[std::find(parts_.begin(), parts_.end(), part) - parts_.begin()]);
}

/// With a cap that suits the data, each insertion pays for O(log n) rows given away, and a cascade
/// seldom comes back to an element. If either fails, the data is denser than the cap assumed.
bool Ownership::may_move(Id element, size_t rows) {
    cascade_.elements += rank(element).first <= cascade_.top;
    if (credit_ < rows || ++cascade_.moves > 4 * cascade_.elements + 4) {
        cascade_ = {top_, 0, 0};
        return false;
    }
    credit_ -= rows;
    return true;
}

Id Ownership::overloaded() {
    for (; !suspects_.empty(); suspects_.pop()) {
        Id element = suspects_.back();
        size_t rows = load(element);
        while (rows > cap_ && !may_move(element, rows)) cap_ *= 2;
        if (rows > cap_) return element;
    }
    suspects_.clear();
    cascade_ = {top_, 0, 0};
    if (whole_.size() == 0 && ranked_.size() > 0) ranked_ = KeySet(1), ranks_ = {};
    return none;
}

void Ownership::begin_move(Id element) {
    rank_before_ = std::exchange(stored_rank(element), top_ + 1);
    moved_ = element, ++top_, ++moves_;
    for (size_t column = 0; column < parts_.size(); ++column) {
        Table& part = *parts_[column];
        List list = owned_[column]->find(element);
        for (uint32_t position = 0; position < list.size; ++position) {
            Slot slot = owned_[column]->slot(list, position);
            Id row[max_width];
            std::copy_n(part.row(slot), whole_.shape.width, row);
            part.defer(row, -part.weight(slot));
            route(row, part.weight(slot), false);
            if (Id heir = row[owning_column(row)]; heir != element) suspects_.push(heir);
        }
        meter_.visit(list.size);
    }
}

void Ownership::undo_move() {
    if (moved_ != none) ranks_[ranked_.find(moved_)] = rank_before_;
    end_move();
}

size_t Ownership::peel() {
    // The incidence graph, with elements numbered from 0 and each one's rows side by side.
    KeySet elements(1);
    Vec<uint32_t> degrees;
    auto each_element = [&](Slot slot, auto visit) {
        const Id* row = whole_.row(slot);
        for (const Id* id = row; id != row + whole_.shape.width; ++id) {
            if (std::find(row, id, *id) != id) continue;
            Slot number = elements.find(id);
            if (number == none) degrees.push(0), number = elements.add(id);
            visit(number);
        }
    };
    whole_.each([&](Slot slot) { each_element(slot, [&](Slot v) { ++degrees[v]; }); });
    uint32_t count = uint32_t(elements.size()), highest = 0;
    Vec<size_t> starts(size_t(count) + 1, 0);
    for (Slot v = 0; v < count; ++v)
        starts[v] = (v ? starts[v - 1] : 0) + degrees[v], highest = std::max(highest, degrees[v]);
    Vec<Slot> incident(starts[count] = count ? starts[count - 1] : 0, 0);
    whole_.each(
        [&](Slot slot) { each_element(slot, [&](Slot v) { incident[--starts[v]] = slot; }); });
    meter_.visit(16 * incident.size());

    // Batagelj and Zaversnik's order: elements sorted by degree, and kept so as the degrees fall.
    Vec<uint32_t> first(size_t(highest) + 1, 0), order(count, 0), position(count, 0);
    for (uint32_t degree : degrees) ++first[degree];
    for (uint32_t degree = 1; degree <= highest; ++degree) first[degree] += first[degree - 1];
    for (Slot v = count; v--;) order[position[v] = --first[degrees[v]]] = v;

    ranked_ = KeySet(1), ranks_ = {}, suspects_ = {};
    Vec<bool> taken(whole_.slots(), false);
    size_t degeneracy = 0;
    for (uint32_t i = 0; i < count; ++i) {
        Slot v = order[i];
        degeneracy = std::max<size_t>(degeneracy, degrees[v]);
        stored_rank(*elements.key(v)) = ++top_;
        for (size_t k = starts[v]; k < starts[v + 1]; ++k) {
            if (std::exchange(taken[incident[k]], true)) continue;
            each_element(incident[k], [&](Slot u) {
                if (degrees[u] <= degrees[v]) return;
                uint32_t front = first[degrees[u]--]++;
                position[order[position[u]] = order[front]] = position[u];
                order[position[u] = front] = u;
            });
        }
        meter_.tick();
    }
    cap_ = std::max<size_t>(4, 2 * degeneracy);
    credit_ = whole_.size();
    cascade_ = {top_, 0, 0};
    return degeneracy;
}

void Ownership::fill_parts() {
    for (Table* part : parts_) part->clear();
    whole_.each([&](Slot slot) {
        if (auto [part, placed] = place(whole_.row(slot)); part)
            part->gather(placed, whole_.weight(slot));
        meter_.change();
        meter_.tick();
    });
    for (Table* part : parts_) part->seal();
}

}  // namespace fologic
