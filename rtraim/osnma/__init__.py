"""Galileo's Open Service Navigation Message Authentication. Pages in, verdicts out, with no I/O.

The Merkle tree vouches for a public key, which signs the root of a chain of keys. Each key of the chain is
sent 30 s after the tags that it made, and each tag covers one satellite's navigation data.
"""
