"""The data providers: one module for each service."""
