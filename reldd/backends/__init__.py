"""The ways to answer a question. Only `auto` and `registry` load another, so each can check the rest."""
