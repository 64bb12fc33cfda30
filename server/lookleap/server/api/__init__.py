"""The RPCs, whichever transport they came by."""
