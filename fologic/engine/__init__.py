"""The state of one database. It trusts its callers' arguments, and knows no file.

engine      the interface through which all above use it
rules       what is registered, each with its `answers`
schema      what is declared and defined, with the stored `relations`
session     transactions and callbacks, with the `watchers` that take part in commits
access      the lock, with `interrupts` for Ctrl-C
"""
