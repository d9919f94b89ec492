// Rows as users get them: a dict from name to value.
#pragma once

#include "bindings/convert.hpp"

namespace fologic {

/// Equal values are stored once, so one may have a type that its column has never had. Such a row
/// goes through `owner.recast`. `types` has a mask for each name.
inline nb::object record(const Values& values, const Id* row, nb::handle names,
                         const std::vector<uint8_t>& types, nb::handle owner) {
    constexpr uint8_t without_twins = null_type | bool_type | int_type | text_type;
    nb::dict result;
    bool fits = true;
    for (size_t i = 0; i < types.size(); ++i) {
        nb::object value = values.object(row[i]);
        fits = fits && (!(types[i] & ~without_twins) || values.type_of(value.ptr()) & types[i]);
        if (PyDict_SetItem(result.ptr(), PyTuple_GET_ITEM(names.ptr(), i), value.ptr()) != 0)
            throw nb::python_error();
    }
    if (fits) return std::move(result);
    nb::object recast = owner.attr("recast")(from_row(values, row, types.size()));
    for (size_t i = 0; i < types.size(); ++i) result[nb::object(names[i])] = nb::object(recast[i]);
    return std::move(result);
}

}  // namespace fologic
