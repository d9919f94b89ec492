"""CSV and edge lists. A file passes through these modules, a block of lines at a time.

decoding   bytes to text
dialect    the separator, and what comes before the table
records    text to columns of cells, with `splitting` for regular blocks
header     whether the first row names the columns
cells      a cell to a value, with `spelling` for what differs between countries
columns    the same for many cells at once
table      all of the above, as column names and rows
"""
