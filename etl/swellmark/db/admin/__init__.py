"""The private PostGIS server, logins, health checks and dumps."""
