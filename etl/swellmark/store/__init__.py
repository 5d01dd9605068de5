"""The only code that speaks SQL, and the private PostGIS server."""
