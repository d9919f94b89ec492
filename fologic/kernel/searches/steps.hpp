// A compiled search. `steps.py` describes each part, and Python decides all of them.
#pragma once

#include "joins/program.hpp"

namespace fologic {

enum class Action : uint8_t { accept, rows, each, copy, either, cheapest, test, among, count };

struct Step {
    Action action;
    uint32_t then;
    Registers inputs, outputs;
    bool wanted;
    std::vector<uint32_t> branches, tables;
    Columns input_columns, output_columns;
    std::vector<std::pair<uint32_t, uint32_t>> twins;
    uint64_t number;
    Check condition = {};
};

struct Route {
    std::vector<Step> steps;
    uint32_t start;
    Registers head;
    uint32_t registers;
    std::vector<uint32_t> tables;
};

}  // namespace fologic
