"""Decision diagrams: building them in a manager, combining them, and passes over them."""
