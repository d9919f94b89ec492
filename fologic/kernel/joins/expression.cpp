#include "joins/expression.hpp"

#include "tables/fingerprint.hpp"

namespace fologic {

namespace {

/// `arithmetic.RESULTS` lists the same.
Scalar::Kind result_kind(Operation operation, Scalar::Kind a, Scalar::Kind b) {
    using Kind = Scalar::Kind;
    bool adds = operation == Operation::add, subtracts = operation == Operation::subtract;
    if (a == Kind::number && b == Kind::number) return Kind::number;
    if (a == Kind::time && b == Kind::time && subtracts) return Kind::number;
    if (a == Kind::time && b == Kind::number && (adds || subtracts)) return Kind::time;
    if (a == Kind::number && b == Kind::time && adds) return Kind::time;
    return Kind::undefined;
}

Scalar calculated(Operation operation, const Scalar& a, const Scalar& b) {
    Scalar::Kind kind = result_kind(operation, a.kind, b.kind);
    if (kind == Scalar::Kind::undefined) return {kind};
    if (operation == Operation::add) return Scalar::of(kind, a.amount + b.amount);
    if (operation == Operation::subtract) return Scalar::of(kind, a.amount - b.amount);
    if (operation == Operation::multiply) return Scalar::of(kind, a.amount * b.amount);
    if (b.amount.numerator == 0) return {Scalar::Kind::undefined};
    return Scalar::of(kind, a.amount / b.amount);
}

/// False where either side is undefined. Unlike kinds differ, and are not ordered.
Scalar compared(Operation operation, const Scalar& a, const Scalar& b) {
    using Kind = Scalar::Kind;
    if (a.kind == Kind::undefined || b.kind == Kind::undefined) return Scalar::of(false);
    if (a.kind != b.kind) return Scalar::of(operation == Operation::unequal);
    if (a.kind == Kind::text) return {Kind::unfit};
    std::optional<int> order = order_of(a.amount, b.amount);
    if (!order) return {Kind::unfit};
    if (operation == Operation::equal) return Scalar::of(*order == 0);
    if (operation == Operation::unequal) return Scalar::of(*order != 0);
    return Scalar::of(operation == Operation::less ? *order < 0 : *order <= 0);
}

}  // namespace

[[gnu::flatten]] Scalar Evaluator::evaluate(const Expression& expression, const Values& values,
                                            const Id* registers) {
    if (expression.empty()) return {Scalar::Kind::unfit};
    if (stack_.size() < expression.size()) stack_.resize(expression.size());
    Scalar* end = stack_.data();
    for (const Instruction& step : expression) {
        switch (step.operation) {
            case Operation::argument:
                *end++ = values.scalar(registers[step.source]);
                break;
            case Operation::constant:
                *end++ = step.constant;
                break;
            case Operation::add:
            case Operation::subtract:
            case Operation::multiply:
            case Operation::divide:
                --end;
                end[-1] = calculated(step.operation, end[-1], end[0]);
                break;
            case Operation::equal:
            case Operation::unequal:
            case Operation::less:
            case Operation::at_most:
                --end;
                end[-1] = compared(step.operation, end[-1], end[0]);
                break;
            case Operation::coordinate:
                --end;
                end[-1].amount.numerator = coordinate(values.fingerprint(registers[step.source]),
                                                      uint32_t(end[-1].amount.numerator),
                                                      uint32_t(end[0].amount.numerator));
                break;
        }
        if (end[-1].kind == Scalar::Kind::unfit) break;
    }
    return end[-1];
}

}  // namespace fologic
