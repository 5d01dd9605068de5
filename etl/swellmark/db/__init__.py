"""All of swellmark's SQL: the connection, binary COPY, migration, and the queries on each subject.

The schema `store` holds the tables. The schema `waves` holds the public views and functions, from sql/views.
`records/input_files.py` explains loads, `added_in`, `retired_in` and `as_of_load`, and
`releases/versions.py` explains the candidate and the releases.
"""
