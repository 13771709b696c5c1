"""Reads a problem from a folder of CSV files or from a workbook, and writes the table of stops as a workbook.

grids.py finds the *sheets* and their cells, and values.py says what one cell means. rows.py turns a row into the keys
of a record, and problem.py puts the records together. stops.py writes the workbook. docs/spreadsheets.md describes all
this for users.
"""
