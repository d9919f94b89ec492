// Weights, rows, errors and programs, to and from Python.
#pragma once

#include "network/network.hpp"

namespace fologic {

Weight to_weight(nb::handle number);
nb::object from_weight(Weight weight);
nb::object from_row(const Values& values, const Id* row, size_t width);

void raise_in_python(const std::exception_ptr& thrown);

/// Reads a `program.Check`, apart from any table.
Check compile_condition(nb::handle source, const Values& values);

Trigger compile_trigger(nb::handle source, Node& target, Network& network, Values& values);

/// Reads a `program.Program`, and builds the indexes that it needs.
std::unique_ptr<Program> compile(nb::handle source, Network& network, Values& values);

}  // namespace fologic
