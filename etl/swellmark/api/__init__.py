"""The public Python functions. They work on files, pandas objects or arrays, and need no database."""
