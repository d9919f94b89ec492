"""From a syntax tree to tables of the counting core. Everything here is pure.

formula     the negation normal form, with numbers for variables
signature   what formulas need to know of a relation
scopes      what a tree says of its variables as a whole
terms       numbers for variables, and values for parameters
resolve     names looked up, negations pushed inwards, variables renamed apart
clock       the relation of one row that `now` reads
normal      the disjunctive normal form
translate   a witness structure for each disjunct, and from those the truth and the count
witness     witness structures, and their disjoint cases
binding     where each variable of a disjunct gets its values
sites       the factors of a disjunct, while values are being made in them
ordering    order comparisons, in the forms that an ordered index answers
sides       their terms moved, so that each side reads one atom
aggregates  the table behind a count or a sum, by `polynomials` and `sums`
origins     the columns that a variable's values come from
operands    expressions, with their names looked up
conditions  comparisons and patterns as factors, and the computations that give values
evaluation  an operand as a function of a row, by `arithmetic`, `functions` and `patterns`
results     the kinds and types that an operand can give
goals       for a search instead: the formula with its parameters left open
routes      the orders in which a search may meet those goals
lazy        an attribute that is worked out on first use
"""
