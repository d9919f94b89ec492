"""From the text of a formula to the tables that count it. Pure: nothing here holds data."""
