"""What a worker runs: one chunk in, tallies out. It knows the broker and no database."""
