"""iisframe."""
