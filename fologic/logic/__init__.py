"""From a syntax tree to tables of the counting core. Everything here is pure.

resolve     names looked up, negations pushed inwards, variables renamed apart
normal      the disjunctive normal form
translate   a witness structure for each disjunct, and from those the truth and the count
goals       for a search instead: the formula with its parameters left open
routes      the orders in which a search may meet those goals
"""
