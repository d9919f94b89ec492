// A compiled join. `program.py` describes each part, and Python decides all of them.
#pragma once

#include "joins/expression.hpp"
#include "tables/table.hpp"
#include "tables/values.hpp"

namespace fologic {

using Registers = std::vector<uint32_t>;

enum class Test : uint8_t {
    member,
    same,
    less,
    at_most,
    call,
    solve,
    compute,
    scale,
    scale_narrowly,
    weigh,
    add_up,
    least,
    greatest,
    any,
};

struct Check {
    Test test;
    bool wanted;
    Registers arguments;
    const Table* table = nullptr;
    Expression expression = {};
    nb::object function = {};  // for the rows that the expression leaves unfit
    IndexUse index = {};
    Use<Order> order = {};
    std::vector<Bound> bounds = {};
};

struct Scan;

/// The commonest runs of steps. Each is compiled as one piece, without the steps that it lacks.
enum class Run : uint8_t {
    checks,  // and no scan
    count,   // one sum, each of whose options only counts a list through one sieve
    any,
};

struct Block {
    std::vector<Check> checks;
    std::vector<const Scan*> sums;
    const Scan* next = nullptr;
    bool emits = false;
    Run run = Run::any;

    bool is_empty() const { return checks.empty() && sums.empty() && !next && !emits; }
};

/// A membership test of the loop's one variable, in a list that is fixed while the loop runs.
struct Sieve {
    Check check;
    IndexUse index;
    Registers key;
    uint32_t marker;

    bool is_weighted() const { return check.wanted && !check.table->is_set(); }
};

constexpr size_t max_sieves = 4;

struct Ranging {
    Use<Order> order;
    std::vector<Bound> bounds;
    std::optional<Bound> second;
    bool adds;
    Columns rest;  // for the loop's `out`
};

struct Loop {
    const Table* table;
    IndexUse index;  // if there is none, every row is visited
    Registers key, out;
    uint32_t penalty;
    std::vector<Sieve> sieves;
    std::vector<Check> screens;
    Block body;
    bool only_counts;  // nothing follows the sieves, and every weight is 1

    /// If all that follows is one sum: its option that counts the list of this loop's variable,
    /// through sieves that do not depend on that variable. No other option does either.
    const Loop* inner = nullptr;

    IndexUse order = {};  // if every row is visited: an index whose groups should stay together
    std::unique_ptr<Ranging> ranging = {};  // in place of an index
};

struct Scan {
    std::vector<Loop> options;
};

struct Program {
    explicit Program(Values& values) : held(values) {}

    Block start;
    std::vector<Scan> scans;
    Registers head;
    std::vector<std::pair<uint32_t, Id>> constants;
    bool is_constant = false;  // it emits the empty row once, whatever the data
    bool is_scaled = false;    // it emits each match once for each limb of a number
    Weight coefficient = 1;
    uint32_t power = 0, registers = 0, markers = 0;
    Holding held;
};

}  // namespace fologic
