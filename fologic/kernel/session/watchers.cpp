#include "session/watchers.hpp"

#include <nanobind/stl/vector.h>

#include "session/records.hpp"

namespace fologic {

uint64_t Watchers::add(Watcher given) {
    given.number = ++last_number_, given.count = given.gauge->scalar();
    Watcher& watcher = all_.emplace(given.number, std::move(given)).first->second;
    for (Node* table : {watcher.gauge, watcher.feed}) {
        if (!table) continue;
        by_table_.resize(std::max<size_t>(by_table_.size(), table->number + 1));
        by_table_[table->number].push_back(&watcher);
        table->watched = true;
    }
    return watcher.number;
}

void Watchers::remove(uint64_t number) {
    auto entry = all_.extract(number);
    if (entry.empty()) return;
    Watcher* watcher = &entry.mapped();
    auto strike = [&](std::vector<Watcher*>& list) {
        list.erase(std::remove(list.begin(), list.end(), watcher), list.end());
    };
    strike(stirred_), strike(disturbed_);
    for (Node* table : {watcher->gauge, watcher->feed})
        if (table)
            strike(by_table_[table->number]), table->watched = !by_table_[table->number].empty();
}

Watcher* Watchers::find(uint64_t number) {
    auto found = all_.find(number);
    return found == all_.end() ? nullptr : &found->second;
}

void Watchers::clear() {
    by_table_.clear(), stirred_.clear(), disturbed_.clear();
    std::exchange(all_, {});
}

void Watchers::stir(uint32_t table) {
    if (table >= by_table_.size()) return;
    for (Watcher* watcher : by_table_[table]) {
        if (!watcher->is_stirred) stirred_.push_back(watcher);
        if (!watcher->is_disturbed) disturbed_.push_back(watcher);
        watcher->is_stirred = watcher->is_disturbed = true;
    }
}

void Watchers::gather_stirred() {
    kernel_.state().network.take_stirred([&](uint32_t table) { stir(table); });
}

[[gnu::noinline]] void Watchers::take_stirred(std::vector<uint64_t>& numbers) {
    gather_stirred();
    numbers.clear();
    for (Watcher* watcher : stirred_) numbers.push_back(watcher->number);
    for (Watcher* watcher : stirred_) watcher->is_stirred = false;
    stirred_.clear();
    std::sort(numbers.begin(), numbers.end());
}

[[gnu::noinline]] nb::object Watchers::report(Watcher& watcher) {
    Weight previous = watcher.count, count = watcher.gauge->scalar();
    Node* feed = watcher.feed;
    if (count == previous && !(feed && feed->size())) return {};
    nb::object added = nb::none(), removed = nb::none(), describe = watcher.describe;
    {
        Kernel::Visit state(kernel_);  // so that no finaliser can end the watcher under our feet
        if (feed) {
            if (watcher.types_as_of != kernel_.types_version) {
                watcher.types = nb::cast<std::vector<uint8_t>>(watcher.owner.attr("types")());
                watcher.types_as_of = kernel_.types_version;
            }
            nb::list came, went;
            feed->each([&](Slot slot) {
                (feed->weight(slot) > 0 ? came : went)
                    .append(record(state->values, feed->row(slot), watcher.names, watcher.types,
                                   watcher.owner));
                state->meter.visit(1), state->meter.tick();
            });
            added = std::move(came), removed = std::move(went);
        }
        catch_up(watcher);
    }
    return describe(from_weight(count), from_weight(previous), added, removed);
}

void Watchers::catch_up(Watcher& watcher) {
    watcher.count = watcher.gauge->scalar();
    if (watcher.feed) watcher.feed->drain();
}

void Watchers::forget() {
    Kernel::Visit state(kernel_);
    gather_stirred();
    for (Watcher* watcher : disturbed_) catch_up(*watcher), watcher->is_stirred = false;
    stirred_.clear();
}

void Watchers::end_transaction() {
    if (disturbed_.empty()) return;
    for (Watcher* watcher : disturbed_) watcher->is_disturbed = watcher->is_stirred;
    disturbed_ = stirred_;
}

int Watchers::traverse(visitproc visit, void* arg) const {
    for (const auto& [number, watcher] : all_)
        for (const nb::object* held : {&watcher.owner, &watcher.call, &watcher.describe})
            Py_VISIT(held->ptr());
    return 0;
}

}  // namespace fologic
