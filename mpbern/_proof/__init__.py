"""Exact identities, enclosures and certificates."""
