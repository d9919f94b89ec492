"""Warnings about formulas that are legal, but probably not what was meant.

variables   what is suspect whatever the data
kinds       what is suspect given the kinds of value that the columns hold
"""
