#include "bindings/kernel.hpp"

namespace fologic {

State::State(nb::object normalise, nb::object less, nb::object poll)
    : values(std::move(normalise), std::move(less)) {
    meter.poll = [poll] { poll(); };
}

Kernel::Kernel(nb::object normalise, nb::object less, nb::object poll) {
    Account::Scope scope(account);
    state_.emplace(std::move(normalise), std::move(less), std::move(poll));
}

void Kernel::refuse() const {
    throw std::domain_error(!state_ ? "the database is closed"
                            : is_visited_
                                ? "the database was used from inside one of its own updates"
                                : "memory ran out while an update was being undone");
}

void Kernel::close() {
    if (is_visited_)
        throw std::domain_error("the database was closed from inside one of its own updates");
    Account::Scope scope(account);
    state_.reset();
}

Relation& Kernel::add_relation(uint32_t whole, uint32_t holed, Columns key) {
    Visit state(*this);
    Relation added{{&state->network.at(whole), &state->network.at(holed)}, std::move(key), {}, {}};
    added.accepted.resize(added.tables[0]->shape.width);
    if (!added.key.empty())
        for (int i : {0, 1}) added.by_key[i] = IndexUse(added.tables[i]->index(added.key));
    return state->relations[whole] = std::move(added);
}

void Kernel::remove_relation(Relation& relation) {
    Visit(*this)->relations.erase(relation.tables[0]->number);
}

[[gnu::noinline]] bool Kernel::drop_spares() {
    size_t before = account.bytes;
    Visit(*this)->network.each([](Node& node) { node.spares.clear(), node.trim(); });
    return account.bytes < before;
}

std::optional<Weight> Kernel::try_read(int64_t table) const noexcept {
    const Node* node = is_ready() ? state_->network.find(size_t(table)) : nullptr;
    if (!node || node->stale) return {};
    return node->scalar();
}

}  // namespace fologic
