"""Where files come from: one module for each service. Private."""
