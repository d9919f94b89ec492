"""The state of one database. It trusts its callers' arguments, and knows no file.

engine      the interface through which all above use it
rules       what is registered, each with its `answers`
questions   what has been asked, kept by its text
selections  the witnesses that have given values; like questions, found by `searches`
schema      what is declared and defined, with the stored `relations`
session     what the kernel's transactions leave to Python, with `subscriptions` and `tasks`
interrupts  keeps Ctrl-C out of bookkeeping
"""
