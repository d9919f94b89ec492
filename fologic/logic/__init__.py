"""From a syntax tree to tables of the counting core. Everything here is pure.

resolve     names looked up, negations pushed inwards, variables renamed apart
clock       the relation of one row that `now` reads
normal      the disjunctive normal form
translate   a witness structure for each disjunct, and from those the truth and the count
operands    expressions, with their names looked up
conditions  comparisons and patterns as factors, and the computations that give values
evaluation  an operand as a function of a row, by `arithmetic`, `functions` and `patterns`
results     the kinds and types that an operand can give
goals       for a search instead: the formula with its parameters left open
routes      the orders in which a search may meet those goals
"""
