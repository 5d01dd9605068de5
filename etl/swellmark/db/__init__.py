"""All SQL: the connection, binary COPY, migration, and the queries of each subject."""
