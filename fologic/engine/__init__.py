"""The state of one database. It trusts its callers' arguments, and knows no file.

engine      the interface through which all above use it
rules       what is registered, each with its `answers`
policy      a rule's severity, allowance and message
enforcement refuses a commit that violates a constraint
inherited   stored rules that are violated, or cannot be answered, when their file is opened
listings    the tables through which an answer's witnesses are read
questions   what has been asked, kept by its text
ranking     the first witnesses in a given order
selections  the witnesses that have given values; like questions, found by `searches`
schema      what is declared and defined, with the stored `relations`
altering    replaces or drops a stored relation; the answers that read it are `moving` meanwhile
copies      the repeats of a relation's rows, where an aggregate is to count them
doubts      warnings about formulas, as the data confirms them
clock       the time that `now` stands for, and when it moves
session     what the kernel's transactions leave to Python, with `subscriptions` and `tasks`
changes     completes a subscriber's listing that the kernel has cut short
interrupts  keeps Ctrl-C out of bookkeeping
"""
