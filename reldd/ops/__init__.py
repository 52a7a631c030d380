"""Decision diagrams: building them in CUDD, combining them, and passes over them."""
