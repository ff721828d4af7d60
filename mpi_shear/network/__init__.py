"""Spring networks: the record, its ground state and the glass builder."""
