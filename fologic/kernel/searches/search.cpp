#include "searches/search.hpp"

namespace fologic {

Search::Search(const Route& route, Network& network, Values& values, Meter& meter)
    : Frame(values, meter), route_(route), network_(network), held_(values) {
    registers_.resize(route.registers);
    for (uint32_t table : route.tables) budget_ += budget_per_row * network.at(table).size();
}

/// A new index may have displaced one that was being read, which is freed only now.
Search::~Search() {
    if (!has_built_) return;
    for (uint32_t table : route_.tables) network_.find(table)->trim();
}

void Search::give_list(nb::handle values) {
    KeySet& list = lists_.emplace_back(1);
    for (nb::handle value : values)
        if (Id id = held_.add(value.ptr()); list.find(id) == none) list.add(&id);
    budget_ += budget_per_row * list.size();
}

KeySet Search::run() {
    Finds finds{route_.head, UINT64_MAX};
    follow(route_.start, finds);
    return std::move(finds.seen);
}

bool Search::follow(uint32_t number, Finds& finds) {
    const Step& step = route_.steps[number];
    switch (step.action) {
        case Action::accept:
            return accept(finds);
        case Action::rows:
            return follow_rows(step, finds);
        case Action::cheapest:
            return follow_cheapest(step, finds);
        case Action::copy:
            registers_[step.outputs[0]] = registers_[step.inputs[0]];
            return follow(step.then, finds);
        case Action::each:
            for (Slot slot = 0; slot < lists_[step.number].size(); ++slot) {
                spend(1);
                registers_[step.outputs[0]] = *lists_[step.number].key(slot);
                if (follow(step.then, finds)) return true;
            }
            return false;
        case Action::either:
            spend(1);
            for (uint32_t branch : step.branches)
                if (follow(branch, finds)) return true;
            return false;
        default:
            return holds(step) == step.wanted && follow(step.then, finds);
    }
}

bool Search::accept(Finds& finds) {
    if (finds.enough == 1) return true;
    if (const Id* key = gather(finds.of); finds.seen.find(key) == none) finds.seen.add(key);
    return finds.seen.size() >= finds.enough;
}

bool Search::holds(const Step& step) {
    if (step.action == Action::count) {
        Finds inner{step.outputs, step.number};
        return follow(step.branches[0], inner);
    }
    if (step.action == Action::among)
        return lists_[step.number].find(registers_[step.inputs[0]]) != none;
    if (step.condition.test == Test::call) spend(step.condition.expression.empty() ? call_cost : 1);
    Weight unused = 0;
    return passes(step.condition, unused);
}

// Rows

bool Search::follow_rows(const Step& step, Finds& finds) {
    for (uint32_t number : step.tables) {
        Node& table = network_.at(number);
        Candidates rows = candidates(step, table);
        if (!rows.is_narrowest && charge(step, table, rows.size)) rows = candidates(step, table);
        if (rows.index) table.spares.note_use(rows.index, table.effort);
        spend(1);
        for (size_t i = 0; i < rows.size; ++i) {
            spend(1);
            Slot slot = rows.index ? rows.index->slot(rows.list, i) : rows.first + Slot(i);
            if (!table.shown(slot)) continue;
            const Id* row = table.row(slot);
            for (int side = 0; side <= (table.shape.symmetric && row[0] != row[1]); ++side) {
                Id mirror[2];
                if (side) mirror[0] = row[1], mirror[1] = row[0];
                if (!bind(step, side ? mirror : row)) continue;
                if (follow(step.then, finds)) return true;
                if (step.outputs.empty()) return false;  // another row would add nothing
            }
        }
    }
    return false;
}

inline bool Search::bind(const Step& step, const Id* row) {
    for (size_t i = 0; i < step.inputs.size(); ++i)
        if (row[step.input_columns[i]] != registers_[step.inputs[i]]) return false;
    for (auto [one, other] : step.twins)
        if (row[one] != row[other]) return false;
    for (size_t i = 0; i < step.outputs.size(); ++i)
        if (!(registers_[step.outputs[i]] = row[step.output_columns[i]])) return false;  // null
    return true;
}

/// The shortest list of any index whose columns are all known, whoever has built it.
Search::Candidates Search::candidates(const Step& step, const Node& table) {
    const Columns& known = step.input_columns;
    if (table.size() == 0) return {};
    if (known.size() == table.shape.width) {
        Slot slot = table.find(gather(step.inputs));
        return {slot != none, true, nullptr, {}, slot};
    }
    Candidates best{table.slots(), known.empty()};
    for (auto& index : table.indexes()) {
        key_.clear();
        for (uint32_t column : index->key())
            if (auto at = std::find(known.begin(), known.end(), column); at != known.end())
                key_.push_back(registers_[step.inputs[size_t(at - known.begin())]]);
        if (key_.empty() || key_.size() < index->key().size()) continue;
        List list = index->find(static_cast<const Id*>(key_.data()));
        if (key_.size() == known.size()) return {list.size, true, index.get(), list};
        if (list.size < best.size) best = {list.size, false, index.get(), list};
    }
    return best;
}

bool Search::charge(const Step& step, Node& table, uint64_t rows) {
    if (rows <= few_rows || !table.spares.charge(table, step.input_columns, rows, table.effort))
        return false;
    meter_.visit(table.size());
    return has_built_ = true;
}

// The order of a join

/// A branch may look broad only for the lack of an index, so those passed over are charged too.
bool Search::follow_cheapest(const Step& step, Finds& finds) {
    uint32_t best = 0;
    uint64_t least = UINT64_MAX;
    for (uint32_t branch : step.branches) {
        if (uint64_t rows = breadth(route_.steps[branch]); rows < least)
            least = rows, best = branch;
        if (least <= 1) break;
    }
    for (uint32_t branch : step.branches)
        if (branch != best && least > few_rows) regret(route_.steps[branch], least);
    return follow(best, finds);
}

/// How many rows or values the step would start by visiting.
uint64_t Search::breadth(const Step& step) {
    spend(1);
    uint64_t rows = 0;
    switch (step.action) {
        case Action::each:
            return lists_[step.number].size();
        case Action::rows:
            for (uint32_t table : step.tables) rows += candidates(step, network_.at(table)).size;
            return rows;
        case Action::either:
            for (uint32_t branch : step.branches) rows += breadth(route_.steps[branch]);
            return rows;
        case Action::cheapest:
            rows = UINT64_MAX;
            for (uint32_t branch : step.branches)
                rows = std::min(rows, breadth(route_.steps[branch]));
            return rows;
        default:
            return 1;
    }
}

void Search::regret(const Step& step, uint64_t rows) {
    for (uint32_t number : step.tables) {
        Node& table = network_.at(number);
        if (Candidates found = candidates(step, table); !found.is_narrowest)
            charge(step, table, std::min<uint64_t>(rows, found.size));
    }
    if (step.action == Action::either || step.action == Action::cheapest)
        for (uint32_t branch : step.branches) regret(route_.steps[branch], rows);
}

const Id* Search::gather(const Registers& from) {
    key_.resize(from.size() + 1);
    for (size_t i = 0; i < from.size(); ++i) key_[i] = registers_[from[i]];
    return key_.data();
}

inline void Search::spend(uint64_t steps) {
    if (budget_ < steps) throw Exhausted();
    budget_ -= steps;
    meter_.visit(1);
    meter_.tick();
}

}  // namespace fologic
