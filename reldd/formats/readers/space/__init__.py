"""The contact plans of delay-tolerant networks."""
