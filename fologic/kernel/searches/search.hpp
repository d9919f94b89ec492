// One run of a route: backtracking over the stored tables, from some given values outwards.
#pragma once

#include "joins/frame.hpp"
#include "network/network.hpp"
#include "searches/steps.hpp"

namespace fologic {

class Search : Frame {
public:
    /// It has done more work than views of its tables would be likely to take.
    struct Exhausted {};

    Search(const Route& route, Network& network, Values& values, Meter& meter);
    Search(const Search&) = delete;
    ~Search();

    /// Sets the next register, or the next list. Both are held for as long as the search lasts.
    void give(PyObject* value) { registers_[given_++] = held_.add(value); }
    void give_list(nb::handle values);

    /// The different values of the head, in consecutive slots.
    KeySet run();

private:
    static constexpr uint64_t base_budget = 50'000, budget_per_row = 8, call_cost = 32;
    static constexpr uint64_t few_rows = 8;  // which no index would find faster

    /// The different values of some registers that have been accepted.
    struct Finds {
        const Registers& of;
        uint64_t enough;
        KeySet seen{uint32_t(of.size())};
    };

    /// Rows among which are all that a step wants: a list, or else a range of slots.
    struct Candidates {
        size_t size = 0;
        bool is_narrowest = true;  // a further index would be of no use
        const Index* index = nullptr;
        List list = {};
        Slot first = 0;
    };

    // Each of these returns true once enough has been found.
    bool follow(uint32_t number, Finds& finds);
    bool accept(Finds& finds);
    bool follow_rows(const Step& step, Finds& finds);
    bool follow_cheapest(const Step& step, Finds& finds);

    bool holds(const Step& step);
    bool bind(const Step& step, const Id* row);
    Candidates candidates(const Step& step, const Node& table);
    uint64_t breadth(const Step& step);
    void regret(const Step& step, uint64_t rows);
    bool charge(const Step& step, Node& table, uint64_t rows);
    const Id* gather(const Registers& from);
    void spend(uint64_t steps);

    const Route& route_;
    Network& network_;
    Holding held_;
    std::vector<KeySet> lists_;
    uint32_t given_ = 0;
    uint64_t budget_ = base_budget;
    bool has_built_ = false;
};

}  // namespace fologic
