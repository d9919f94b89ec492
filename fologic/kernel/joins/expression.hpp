// Arithmetic and comparisons on the values of a row. `logic/arithmetic.py` has the same meaning
// without the limit of 128 bits.
#pragma once

#include <vector>

#include "tables/values.hpp"

namespace fologic {

/// `program.Operation` lists the same.
enum class Operation : uint8_t {
    argument,
    constant,
    add,
    subtract,
    multiply,
    divide,
    equal,
    unequal,
    less,
    at_most,
    coordinate,
};

struct Instruction {
    Operation operation;
    uint32_t source = 0;  // an argument's register
    Scalar constant = {};
};

/// In postfix order: each step takes its operands off a stack, and puts its result there.
using Expression = std::vector<Instruction>;

class Evaluator {
public:
    /// Unfit as soon as any step is, and if there are no steps. It never runs Python code.
    Scalar evaluate(const Expression& expression, const Values& values, const Id* registers);

private:
    std::vector<Scalar> stack_;
};

}  // namespace fologic
