"""The tables of the report, and their forms as CSV and LaTeX."""
