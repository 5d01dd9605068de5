"""Alembic's entry point. The store opens the connection and holds the lock."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], version_table_schema="store")
with context.begin_transaction():
    context.execute("create schema if not exists store")
    context.run_migrations()
