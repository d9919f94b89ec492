"""The counting core that all formulas share. It knows no formula text.

A *table* maps rows to integer weights. A *factor* applies a table or a predicate to variables, and
a *term* is a product of factors, summed over the variables outside its head. A *view* is a table
defined as a sum of terms. Tables are immutable descriptions, interned by canonical form, so equal
questions are the same object; only `Core` gives them rows.

    tables       tables, predicates, factors and terms
    products     renaming and simplifying them, and how their variables hang together
    incidence    the canonical form under which all is shared
    views        one object for each canonical definition
    making       views that make values
    counting     sums of arbitrary products, as tables
    reductions   absent tuples and distinct pairs become signed sums of homomorphism counts
    direct       one plan for such a count: views for its fringe, and joins for the rest
    augmented    the paper's plan: cases by ownership, in which every join is bounded
    listing      tables made by listing matches, and their direct plan
    trees        their augmented plan: cases whose joins have no dead ends
    projection   the places where a product has a match, summed out or counted from a listing
    ranges       order comparisons between atoms, as ranges of an ordered index
    triggers     what a changed row adds to a view
    joins        the kernel's program for a trigger, a fill or a listing
    choices      its small decisions: where to start, and what to do next
    network      the tables that have rows, and who holds them
    core         the choice between the plans
"""
