"""Who is asking: sessions, the token, keys and the trusted proxy, and the routes for signing in and for accounts."""
