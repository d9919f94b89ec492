#include "join.hpp"

namespace fologic {

void Join::fit(const Program& program) {
    Frame::fit(program);
    markers_.resize(std::max<size_t>(markers_.size(), program.markers));
}

void Join::shrink_marks() {
    if (marked_bound_ <= 2 * values_.bound()) return;
    for (Marker& marker : markers_) marker = {};
    marked_bound_ = 0;
}

Weight Join::run(const Program& program, const Id* row, uint32_t width, Weight weight,
                 Table* target) {
    program_ = &program, target_ = target, filling_ = false;
    for (uint32_t i = 0; i < width; ++i) registers_[i] = row[i];
    load(program);
    return finish(program.start, weight);
}

/// The total weight of the ways to complete a match; or zero, if they are emitted instead.
inline Weight Join::finish(const Block& block, Weight weight) {
    for (const Check& check : block.checks)
        if (!passes(check, weight)) return 0;
    for (const Scan* scan : block.sums) {
        Weight sum = walk(cheapest(*scan), 1);
        if (sum == 0) return 0;
        weight = times(weight, sum);
    }
    if (block.next) return walk(cheapest(*block.next), weight);
    return block.emits && target_ ? (emit(weight), 0) : weight;
}

Weight Join::walk(const Range& range, Weight weight) {
    const Loop& loop = *range.loop;
    if (range.list.size == 0) return 0;
    if (loop.index.get()) {
        if (loop.only_counts && loop.sieves.empty()) return times(weight, range.list.size);
        if (loop.out.size() == 1) return sift(range, weight);
    }
    Weight total = 0;
    auto visit = [&](uint32_t position) {
        meter_.visit(1);
        meter_.tick();
        if (Weight product = weight; bind(range, position, product))
            total = plus(total, finish(loop.body, product));
    };
    if (loop.order.get()) loop.order->each_entry(visit);
    else
        for (uint32_t position = 0; position < range.list.size; ++position) visit(position);
    return total;
}

namespace {

/// A marker, as an inner loop wants it.
struct Mesh {
    const uint32_t* stamps;
    uint32_t base;
    bool wanted;

    bool holds(Id id) const { return stamps[id] >= base; }
    bool admits(Id id) const { return holds(id) == wanted; }
};

uint32_t count_admitted(const Id* ids, uint32_t size, const Mesh* meshes, size_t count) {
    uint32_t total = 0;
    Mesh a = meshes[0], b = meshes[count - 1];
    if (count == 1) {
        size_t i = 0;
        for (; i + 8 <= size; i += 8) {
            auto at = [&](size_t k) { return uint32_t(a.holds(ids[i + k])); };
            total += ((at(0) + at(1)) + (at(2) + at(3))) + ((at(4) + at(5)) + (at(6) + at(7)));
        }
        for (; i < size; ++i) total += a.holds(ids[i]);
        return a.wanted ? total : size - total;
    }
    for (uint32_t i = 0; i < size; ++i) {
        bool admitted = a.admits(ids[i]) & b.admits(ids[i]);
        for (size_t k = 1; k + 1 < count; ++k) admitted &= meshes[k].admits(ids[i]);
        total += admitted;
    }
    return total;
}

constexpr uint32_t stretch = 64;

template <class Admits>
uint32_t keep(uint32_t* positions, uint32_t count, Admits admits) {
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; ++i) {
        uint32_t position = positions[kept] = positions[i];
        kept += admits(position);
    }
    return kept;
}

}  // namespace

/// A loop over one column, whose membership tests go through marks wherever those have paid off.
Weight Join::sift(const Range& range, Weight weight) {
    const Loop& loop = *range.loop;
    const Id* ids = range.list.ids;
    const Marker* markers[max_sieves];
    Mesh meshes[max_sieves];
    size_t sieves = loop.sieves.size(), marked = 0;
    for (size_t k = 0; k < sieves; ++k) {
        const Sieve& sieve = loop.sieves[k];
        if ((markers[k] = marks_for(sieve, range.list.size)))
            meshes[marked++] = {markers[k]->stamps.begin(), markers[k]->base, sieve.check.wanted};
    }
    meter_.visit(range.list.size);
    meter_.tick();
    if (loop.only_counts && marked == sieves)
        return times(weight, count_admitted(ids, range.list.size, meshes, marked));

    if (loop.only_counts && sieves == 1) return times(weight, count_probed(range));

    // The survivors of each stretch are gathered without a branch, since most tests fail at random.
    Weight total = 0;
    for (uint32_t start = 0; start < range.list.size; start += stretch) {
        uint32_t survivors[stretch], count = std::min(stretch, range.list.size - start);
        for (uint32_t i = 0; i < count; ++i) survivors[i] = start + i;
        for (size_t k = 0; k < marked; ++k)
            count = keep(survivors, count,
                         [&, mesh = meshes[k]](uint32_t at) { return mesh.admits(ids[at]); });
        for (const Check& check : loop.screens) {
            meter_.work += count, meter_.effort += 2 * count;
            count = keep(survivors, count,
                         [&](uint32_t at) { return check.table->has(ids[at]) == check.wanted; });
        }
        if (count && loop.inner && marked == sieves) {
            total = plus(total, times(weight, count_inner(loop, ids, survivors, count)));
            continue;
        }
        if (loop.body.is_empty() && marked == sieves) {
            total = plus(total, times(weight, weigh(range, survivors, count, markers)));
            continue;
        }
        for (const Check& check : loop.body.checks) {
            if (count < 3 || !check.table || !check.table->is_large()) continue;
            for (uint32_t i = 0; i < count; ++i)
                registers_[loop.out[0]] = ids[survivors[i]],
                check.table->prefetch(gather(check.arguments));
        }
        for (uint32_t i = 0; i < count; ++i)
            total = plus(total, follow(range, survivors[i], markers, weight));
    }
    return total;
}

/// The one sieve is of a list too long to mark, so its table is probed.
inline uint32_t Join::count_probed(const Range& range) {
    const Check& check = range.loop->sieves[0].check;
    const Registers& arguments = check.arguments;
    gather(arguments);
    Id& varying = key_[size_t(std::find(arguments.begin(), arguments.end(), range.loop->out[0]) -
                              arguments.begin())];
    uint32_t found = 0, size = range.list.size;
    if (check.table->is_large())
        for (uint32_t i = 0; i < std::min(size, 16u); ++i)
            varying = range.list.ids[i], check.table->prefetch(key_.data());
    for (uint32_t i = 0; i < size; ++i)
        varying = range.list.ids[i], found += check.table->find(key_.data()) != none;
    meter_.work += size, meter_.effort += size * Meter::probe_cost;
    return check.wanted ? found : size - found;
}

/// Two loops in one: the sum, over some rows of the outer, of what the inner loop counts for each.
uint64_t Join::count_inner(const Loop& outer, const Id* ids, const uint32_t* positions,
                           uint32_t count) {
    const Loop& inner = *outer.inner;
    uint64_t longest = UINT64_MAX, rows = 0, total = 0;  // past that length, another option wins
    for (const Loop& other : outer.body.sums[0]->options)
        if (&other != &inner)
            longest = std::min(longest,
                               uint64_t(other.index->find(gather(other.key)).size) * other.penalty);
    List lists[stretch];
    for (uint32_t i = 0; i < count; ++i) {
        lists[i] = inner.index->find(ids[positions[i]]);
        __builtin_prefetch(lists[i].ids);
        if (lists[i].size <= longest) rows += lists[i].size;
    }
    Mesh meshes[max_sieves];
    size_t marked = 0;
    for (const Sieve& sieve : inner.sieves)
        if (const Marker* marker = marks_for(sieve, rows))
            meshes[marked++] = {marker->stamps.begin(), marker->base, sieve.check.wanted};
    if (marked == inner.sieves.size())
        meter_.visit(rows), meter_.effort += count * Meter::probe_cost;

    for (uint32_t i = 0; i < count; ++i) {
        if (i + 1 < count)
            for (uint32_t at = 16; at < std::min(lists[i + 1].size, 256u); at += 16)
                __builtin_prefetch(lists[i + 1].ids + at);
        if (marked == inner.sieves.size() && lists[i].size <= longest) {
            total += count_admitted(lists[i].ids, lists[i].size, meshes, marked);
        } else {
            registers_[outer.out[0]] = ids[positions[i]];
            total += uint64_t(finish(outer.body, 1));
        }
    }
    meter_.tick();
    return total;
}

/// The total weight of some rows that have passed every sieve, one table at a time.
Weight Join::weigh(const Range& range, const uint32_t* positions, uint32_t count,
                   const Marker* const* markers) {
    const Loop& loop = *range.loop;
    Weight weights[stretch], total = 0;
    for (uint32_t i = 0; i < count; ++i)
        weights[i] = loop.table->weight(loop.index->slot(range.list, positions[i]));
    for (size_t k = 0; k < loop.sieves.size(); ++k)
        if (const Sieve& sieve = loop.sieves[k]; sieve.is_weighted())
            for (uint32_t i = 0; i < count; ++i)
                weights[i] =
                    times(weights[i], markers[k]->weight(sieve, range.list.ids[positions[i]]));
    for (uint32_t i = 0; i < count; ++i) total = plus(total, weights[i]);
    meter_.effort += 2 * count;
    return total;
}

/// Goes on from a row that has passed the marked sieves.
inline Weight Join::follow(const Range& range, uint32_t position, const Marker* const* markers,
                           Weight weight) {
    const Loop& loop = *range.loop;
    Id id = registers_[loop.out[0]] = range.list.ids[position];
    for (size_t k = 0; k < loop.sieves.size(); ++k) {
        const Sieve& sieve = loop.sieves[k];
        if (!markers[k]) {
            if (!passes(sieve.check, weight)) return 0;
        } else if (sieve.is_weighted()) {
            weight = times(weight, markers[k]->weight(sieve, id));
        }
    }
    if (!loop.table->is_set())
        weight = times(weight, loop.table->weight(loop.index->slot(range.list, position)));
    meter_.effort += 4;
    meter_.tick();
    return finish(loop.body, weight);
}

/// Marks a list once probing it would have cost as much. So a hub is probed from the short side,
/// and a list that an outer loop tests again and again is marked once.
inline const Join::Marker* Join::marks_for(const Sieve& sieve, uint64_t probes) {
    Marker& marker = markers_[sieve.marker];
    List list = sieve.index->find(gather(sieve.key));
    if (marker.epoch != epoch_ || marker.list.ids != list.ids ||
        marker.index != sieve.index.get()) {
        marker.epoch = epoch_, marker.list = list, marker.index = sieve.index.get();
        marker.spent = 0, marker.marked = false;
    }
    if (marker.marked) return &marker;
    // A mark is cheaper than a visit, and a probe of a large table misses the cache.
    marker.spent += probes * Meter::probe_cost * (sieve.check.table->is_large() ? 4 : 2);
    if (marker.spent < list.size + Meter::probe_cost) return nullptr;
    mark(marker);
    return &marker;
}

void Join::mark(Marker& marker) {
    marker.stamps.extend(values_.bound());
    marked_bound_ = std::max(marked_bound_, values_.bound());
    if (marker.next_base > UINT32_MAX - marker.list.size) {
        std::fill(marker.stamps.begin(), marker.stamps.end(), 0);
        marker.next_base = 1;
    }
    uint32_t base = marker.base = marker.next_base, size = marker.list.size;
    uint32_t* stamps = marker.stamps.begin();
    const Id* ids = marker.list.ids;
    for (uint32_t i = 0; i < size; ++i) stamps[ids[i]] = base + i;
    marker.next_base += size;
    marker.marked = true;
    meter_.visit(size);
}

void Join::emit(Weight weight) {
    const Id* row = gather(program_->head);
    if (target_->shape.symmetric && row[0] > row[1]) return;  // its mirror image comes too
    meter_.work += 1, meter_.effort += row == key_.data() && target_->shape.width
                                           ? Meter::change_cost / 2
                                           : Meter::probe_cost;
    if (!filling_) return target_->defer(row, weight);
    // A fill writes at random all over a large table. So each row waits while its place is fetched.
    uint32_t width = target_->shape.width;
    if (waiting_weights_.size() == stretch) gather_waiting();
    target_->prefetch(row);
    for (uint32_t i = 0; i < width; ++i) waiting_rows_.push_back(row[i]);
    waiting_weights_.push_back(weight);
}

void Join::gather_waiting() {
    for (size_t i = 0; i < waiting_weights_.size(); ++i)
        target_->gather(waiting_rows_.data() + i * target_->shape.width, waiting_weights_[i]);
    waiting_rows_.clear(), waiting_weights_.clear();
}

void Join::fill(const Program& program, Table& target) {
    waiting_rows_.clear(), waiting_weights_.clear();
    program_ = &program, target_ = &target, filling_ = true;
    load(program);
    finish(program.start, program.coefficient);
    gather_waiting();
}

}  // namespace fologic
