"""The public functions: each checks its input, chooses a backend and names the answer in the user's terms."""
