"""The protocol: its generated stubs, and what client and server share in using them."""
