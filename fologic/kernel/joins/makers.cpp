// The steps that make a value, and put it in their last register.
#include "bindings/convert.hpp"
#include "joins/frame.hpp"

namespace fologic {

namespace {

constexpr int64_t narrow_limb = 1'000'000'000;  // `sums.LIMBS`

/// A decimal as a whole number of ones, thousandths, millionths and so on, if that is one wide
/// limb.
std::optional<Rational> in_thousands(Rational number) {
    if (number.denominator != int64_t(number.denominator)) return {};
    int64_t denominator = int64_t(number.denominator), scale = 1;
    for (; scale % denominator; scale *= 1000)
        if (scale == 1'000'000'000'000'000'000) return {};
    std::optional<Rational> whole = Rational{number.numerator} * Rational{scale / denominator};
    constexpr Wide bound = Wide(narrow_limb) * narrow_limb * 1'000'000;
    if (!whole || whole->numerator <= -bound || whole->numerator >= bound) return {};
    return Rational{whole->numerator, scale};
}

}  // namespace

[[gnu::noinline]] bool Frame::make(const Check& check) {
    Id& made = registers_[check.arguments.back()];
    meter_.probe();
    switch (check.test) {
        case Test::compute:
            if (std::optional<Id> id = values_.make(evaluate(check))) return made = *id, true;
            return made = values_.make(call(check, check.arguments.size() - 1).ptr()), true;
        case Test::weigh:
            return made = weight_of(check), true;
        case Test::add_up:
            return made = add_up(check), true;
        case Test::least:
        case Test::greatest:
        case Test::any:
            return read_order(check, made);
        default:
            return scale(check);
    }
}

inline Id Frame::weight_of(const Check& check) {
    Slot slot = check.table->find(gather(check.arguments));
    Weight weight = slot == none ? 0 : check.table->weight(slot);
    std::optional<Id> id = values_.make({Scalar::Kind::number, {weight}});
    return id ? *id : values_.make(from_weight(weight).ptr());
}

/// Each row of the group has a weight, and the units that it is in.
inline Id Frame::add_up(const Check& check) {
    List list = check.index->find(gather(check.arguments));
    size_t units = check.table->shape.width + 1 - check.arguments.size();
    auto weight = [&](uint32_t row) { return check.table->weight(check.index->slot(list, row)); };
    meter_.visit(list.size);
    std::optional<Rational> total = Rational{};
    for (uint32_t row = 0; total && row < list.size; ++row) {
        std::optional<Rational> term = Rational{weight(row)};
        for (size_t i = 0; term && i < units; ++i) {
            Scalar unit = values_.scalar(list.column(i)[row]);
            term = unit.kind == Scalar::Kind::number ? *term * unit.amount : std::nullopt;
        }
        total = term ? *total + *term : std::nullopt;
    }
    if (std::optional<Id> id = values_.make(Scalar::of(Scalar::Kind::number, total))) return *id;

    nb::list terms;
    for (uint32_t row = 0; row < list.size; ++row) {
        nb::list factors;
        factors.append(from_weight(weight(row)));
        for (size_t i = 0; i < units; ++i) factors.append(values_.object(list.column(i)[row]));
        terms.append(factors);
    }
    meter_.effort += Meter::call_cost * list.size;
    return values_.make(check.function(*terms).ptr());
}

inline bool Frame::scale(const Check& check) {
    limbs_.clear(), unit_register_ = check.arguments.back();
    Scalar number = evaluate(check);
    if (number.kind != Scalar::Kind::number && number.kind != Scalar::Kind::unfit) return false;
    std::optional<Rational> scaled;
    if (number.kind == Scalar::Kind::number) scaled = in_thousands(number.amount);
    if (!scaled) {
        for (nb::handle limb : call(check, check.arguments.size() - 1))
            limbs_.push_back({to_weight(limb[0]), values_.make(nb::object(limb[1]).ptr())});
        return !limbs_.empty();
    }
    double size = 1, denominator = double(int64_t(scaled->denominator));
    for (Weight rest = scaled->numerator; rest != 0; size *= narrow_limb) {
        Weight low = check.test == Test::scale ? rest : rest % narrow_limb;
        if (low != 0) limbs_.push_back({low, values_.make_short(size / denominator)});
        rest = low == rest ? 0 : rest / narrow_limb;
    }
    return !limbs_.empty();
}

}  // namespace fologic
