"""Proofs of bounds. Only `certify` uses the solver; docs/certificates.md has the formats."""
